//! Reads the `[[member.fragment]]` tables, which declare what a replica holds.

use fedcore::sparql::{QueryError, QueryParser};
use fedcore::{Fragment, Source};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};

use super::value::{ConfigResult, ConfigValue};
use crate::SparqlEndpoint;

pub(super) fn read(fragment: ConfigValue<'_>, parser: &QueryParser) -> ConfigResult<Fragment> {
    let table = fragment.table(&["origin", "pattern"])?;
    let required = |key| table.get(key).ok_or_else(|| fragment.error(format_args!("this fragment has no {key}")));
    // An origin is matched to a member by its location, so the URL is normalised as a member's would be.
    let origin = required("origin")?;
    let location =
        SparqlEndpoint::new(origin.trimmed_text()?).ok().and_then(|endpoint| endpoint.description().location);
    let location =
        location.or_else(|| origin.trimmed_text().ok().filter(|name| !name.contains('@')).map(str::to_owned));
    let location = location.ok_or_else(|| origin.must_be("a URL"))?;
    let pattern = required("pattern")?;
    Ok(Fragment::new(location, triple_pattern(pattern.text()?, pattern, parser)?))
}

/// Parses `text`, and reports a fault at `value`.
pub(super) fn triple_pattern(text: &str, value: ConfigValue<'_>, parser: &QueryParser) -> ConfigResult<TriplePattern> {
    let query = parser.parse(&format!("SELECT * {{ {text}\n}}")).map_err(|error| match error {
        QueryError::Syntax { message, .. } => value.must_be(format_args!("a triple pattern: {message}")),
        error => value.error(error),
    })?;
    if let Query::Select { pattern: GraphPattern::Project { inner, .. }, .. } = query
        && let GraphPattern::Bgp { patterns } = *inner
        && let [pattern] = patterns.as_slice()
        && ![&pattern.subject, &pattern.object].iter().any(|term| matches!(term, TermPattern::BlankNode(_)))
    {
        return Ok(pattern.clone());
    }
    Err(value.must_be("one triple pattern of IRIs, literals and variables, such as \"?s ?p ?o\""))
}
