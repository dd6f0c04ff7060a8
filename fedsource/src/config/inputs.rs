//! Reads the `[[member.input]]` tables, which declare the positions that a member needs values for.

use std::sync::Arc;

use fedcore::sparql::QueryParser;
use fedcore::{InputPosition, Source};
use oxrdf::NamedNode;
use spargebra::term::NamedNodePattern;

use super::replica::triple_pattern;
use super::value::{ConfigResult, ConfigValue};
use crate::wrappers::RequiredInputs;

const POSITIONS: [(&str, InputPosition); 2] = [("subject", InputPosition::Subject), ("object", InputPosition::Object)];

/// Returns the source itself if there is no such table.
pub(super) fn apply(
    source: Arc<dyn Source>,
    inputs: Vec<ConfigValue<'_>>,
    parser: &QueryParser,
) -> ConfigResult<Arc<dyn Source>> {
    if inputs.is_empty() {
        return Ok(source);
    }
    let mut source = RequiredInputs::new(source);
    for input in inputs {
        let table = input.table(&["predicate", "position"])?;
        let position =
            table.get("position").ok_or_else(|| input.error("this input has no position"))?.choice(&POSITIONS)?;
        source = match table.get("predicate") {
            Some(value) => source.for_predicate(predicate(value, parser)?, position),
            None => source.for_all(position),
        };
    }
    Ok(Arc::new(source))
}

fn predicate(value: ConfigValue<'_>, parser: &QueryParser) -> ConfigResult<NamedNode> {
    let text = value.trimmed_text()?;
    match triple_pattern(&format!("?s {text} ?o"), value, parser).map(|pattern| pattern.predicate) {
        Ok(NamedNodePattern::NamedNode(iri)) => Ok(iri),
        _ => NamedNode::new(text)
            .ok()
            .filter(|_| text.contains("://"))
            .ok_or_else(|| value.must_be("an IRI, or a name with a declared prefix")),
    }
}
