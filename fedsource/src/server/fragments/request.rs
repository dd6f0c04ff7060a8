//! Which page of which fragment a request asks for.

use fedcore::sparql::parse_query;
use oxrdf::{Literal, NamedNode, Term, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;

use super::selector::{GraphScope, QuadSelector, QuadTerms};
use super::skolem::Skolemizer;
use crate::quad_position::GRAPH;
use crate::server::error_response::ErrorResponse;
use crate::server::parameters::RequestParameters;

/// The value of `graph` that selects the default graph, as on other QPF servers.
pub(super) const DEFAULT_GRAPH: &str = "urn:ldf:defaultGraph";
const FIELDS: [&str; 4] = ["subject", "predicate", "object", "graph"];

/// The interface through which a fragment is requested. Only brTPF reads the `values` parameter.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FragmentInterface {
    Tpf,
    BrTpf,
}

#[derive(Debug)]
pub(super) struct PageRequest {
    pub(super) selector: QuadSelector,
    /// The number of the page, counted from 1.
    pub(super) number: usize,
    /// The id of the cursor that served the earlier pages.
    pub(super) cursor: Option<u64>,
}

impl PageRequest {
    pub(super) fn parse(
        parameters: &RequestParameters,
        interface: FragmentInterface,
        has_graphs: bool,
        skolemizer: &Skolemizer,
    ) -> Result<Self, ErrorResponse> {
        let given = |name| Ok::<_, ErrorResponse>(parameters.one(name)?.filter(|value| !value.is_empty()));
        let mut fixed = QuadTerms::default();
        let mut names: [Option<&str>; 4] = [None; 4];
        for (position, field) in FIELDS.into_iter().enumerate() {
            let Some(value) = given(field)? else { continue };
            names[position] = value.strip_prefix('?');
            if names[position].is_none() {
                let term = term(value)
                    .ok_or_else(|| ErrorResponse::bad_request(format!("{field} is no IRI, literal or ?variable")))?;
                fixed[position] = Some(skolemizer.resolve(term));
            }
        }
        // A format without graphs cannot tell them apart, so it gets one graph at a time.
        let graphs = match given("graph")? {
            Some(DEFAULT_GRAPH) => GraphScope::Default,
            _ if fixed[GRAPH].is_some() => GraphScope::Named,
            _ if has_graphs => GraphScope::All,
            _ => GraphScope::Default,
        };
        fixed[GRAPH].take_if(|_| graphs == GraphScope::Default);
        let rows = match given("values")?.filter(|_| interface == FragmentInterface::BrTpf) {
            Some(text) => bind(&fixed, &names, values(text)?, skolemizer),
            None => vec![fixed],
        };
        let same_as = std::array::from_fn(|position| {
            names
                .iter()
                .position(|name| name.is_some_and(|name| !name.is_empty()) && *name == names[position])
                .unwrap_or(position)
        });
        let number = given("page")?.map_or(Some(1), |page| page.parse().ok().filter(|number| *number > 0));
        let cursor = given("reading")?.map(str::parse).transpose();
        Ok(Self {
            selector: QuadSelector { rows, same_as, graphs },
            number: number.ok_or_else(|| ErrorResponse::bad_request("page must be a number from 1"))?,
            cursor: cursor.map_err(|_| ErrorResponse::bad_request("reading must be as in the link to this page"))?,
        })
    }
}

/// Parses a term in Hydra's explicit representation, in which nothing is escaped.
fn term(text: &str) -> Option<Term> {
    let iri = |text: &str| {
        NamedNode::new(text.strip_prefix('<').and_then(|text| text.strip_suffix('>')).unwrap_or(text)).ok()
    };
    let Some(quoted) = text.strip_prefix('"') else { return iri(text).map(Term::from) };
    let (value, suffix) = quoted.rsplit_once('"')?;
    let literal = match (suffix.strip_prefix('@'), suffix.strip_prefix("^^")) {
        (Some(tag), _) if tag.contains("--") => fedcore::rdf12::tagged_literal(value.to_owned(), &tag.to_lowercase())?,
        (Some(language), _) => Literal::new_language_tagged_literal(value, language).ok()?,
        (_, Some(datatype)) => Literal::new_typed_literal(value, iri(datatype)?),
        _ => suffix.is_empty().then(|| Literal::new_simple_literal(value))?,
    };
    Some(literal.into())
}

type ValuesBlock = (Vec<Variable>, Vec<Vec<Option<spargebra::term::GroundTerm>>>);

/// Parses a VALUES block without its keyword. Text that contains anything more is refused.
fn values(text: &str) -> Result<ValuesBlock, ErrorResponse> {
    if let Ok(Query::Select { pattern: GraphPattern::Project { inner, .. }, .. }) =
        parse_query(&format!("SELECT * {{ VALUES {text}\n}}"))
        && let GraphPattern::Values { variables, bindings } = *inner
    {
        return Ok((variables, bindings));
    }
    Err(ErrorResponse::bad_request("values must be a VALUES block without the keyword, such as (?s) { (<urn:a>) }"))
}

fn bind(
    fixed: &QuadTerms,
    names: &[Option<&str>; 4],
    (variables, rows): ValuesBlock,
    skolemizer: &Skolemizer,
) -> Vec<QuadTerms> {
    let columns = names.map(|name| variables.iter().position(|variable| Some(variable.as_str()) == name));
    let bound = rows.iter().map(|row| {
        let value = |position: usize| Some(skolemizer.resolve(row.get(columns[position]?)?.clone()?.into()));
        std::array::from_fn(|position| value(position).or_else(|| fixed[position].clone()))
    });
    bound.collect::<indexmap::IndexSet<QuadTerms>>().into_iter().collect()
}
