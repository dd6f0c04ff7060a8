//! Which page of which fragment a request asks for.

use fedcore::sparql::parse_query;
use oxrdf::{Literal, NamedNode, Term, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;

use super::Interface;
use super::selector::{Graphs, Row, Selector};
use super::skolem::Skolem;
use crate::server::parameters::Parameters;
use crate::server::refusal::Refusal;

/// The value of `graph` that selects the default graph, as on other QPF servers.
pub(super) const DEFAULT_GRAPH: &str = "urn:ldf:defaultGraph";
const FIELDS: [&str; 4] = ["subject", "predicate", "object", "graph"];

#[derive(Debug)]
pub(super) struct PageRequest {
    pub(super) selector: Selector,
    /// From 1.
    pub(super) number: usize,
    /// The reading that the earlier pages came from.
    pub(super) reading: Option<u64>,
}

impl PageRequest {
    pub(super) fn parse(
        parameters: &Parameters,
        interface: Interface,
        has_graphs: bool,
        skolem: &Skolem,
    ) -> Result<Self, Refusal> {
        let given = |name| Ok::<_, Refusal>(parameters.one(name)?.filter(|value| !value.is_empty()));
        let (mut fixed, mut names): (Row, [Option<&str>; 4]) = Default::default();
        for (slot, field) in FIELDS.into_iter().enumerate() {
            let Some(value) = given(field)? else { continue };
            names[slot] = value.strip_prefix('?');
            if names[slot].is_none() {
                let term = term(value)
                    .ok_or_else(|| Refusal::bad_request(format!("{field} is no IRI, literal or ?variable")))?;
                fixed[slot] = Some(skolem.resolve(term));
            }
        }
        // A format for triples cannot tell graphs apart, so it gets one at a time.
        let graphs = match given("graph")? {
            Some(DEFAULT_GRAPH) => Graphs::Default,
            _ if fixed[3].is_some() => Graphs::Named,
            _ if has_graphs => Graphs::All,
            _ => Graphs::Default,
        };
        fixed[3].take_if(|_| graphs == Graphs::Default);
        let rows = match given("values")?.filter(|_| interface == Interface::BrTpf) {
            Some(text) => bind(&fixed, &names, values(text)?, skolem),
            None => vec![fixed],
        };
        let same_as = std::array::from_fn(|slot| {
            names
                .iter()
                .position(|name| name.is_some_and(|name| !name.is_empty()) && *name == names[slot])
                .unwrap_or(slot)
        });
        let number = given("page")?.map_or(Some(1), |page| page.parse().ok().filter(|number| *number > 0));
        let reading = given("reading")?.map(str::parse).transpose();
        Ok(Self {
            selector: Selector { rows, same_as, graphs },
            number: number.ok_or_else(|| Refusal::bad_request("page must be a number from 1"))?,
            reading: reading.map_err(|_| Refusal::bad_request("reading must be as in the link to this page"))?,
        })
    }
}

/// A term in Hydra's explicit representation, in which nothing is escaped.
fn term(text: &str) -> Option<Term> {
    let iri = |text: &str| {
        NamedNode::new(text.strip_prefix('<').and_then(|text| text.strip_suffix('>')).unwrap_or(text)).ok()
    };
    let Some(quoted) = text.strip_prefix('"') else { return iri(text).map(Term::from) };
    let (value, suffix) = quoted.rsplit_once('"')?;
    let literal = match (suffix.strip_prefix('@'), suffix.strip_prefix("^^")) {
        (Some(language), _) => Literal::new_language_tagged_literal(value, language).ok()?,
        (_, Some(datatype)) => Literal::new_typed_literal(value, iri(datatype)?),
        _ => suffix.is_empty().then(|| Literal::new_simple_literal(value))?,
    };
    Some(literal.into())
}

type Values = (Vec<Variable>, Vec<Vec<Option<spargebra::term::GroundTerm>>>);

/// A VALUES block without its keyword. Text that parses as anything more is refused.
fn values(text: &str) -> Result<Values, Refusal> {
    if let Ok(Query::Select { pattern: GraphPattern::Project { inner, .. }, .. }) =
        parse_query(&format!("SELECT * {{ VALUES {text}\n}}"))
        && let GraphPattern::Values { variables, bindings } = *inner
    {
        return Ok((variables, bindings));
    }
    Err(Refusal::bad_request("values must be a VALUES block without the keyword, such as (?s) { (<urn:a>) }"))
}

fn bind(fixed: &Row, names: &[Option<&str>; 4], (variables, rows): Values, skolem: &Skolem) -> Vec<Row> {
    let columns = names.map(|name| variables.iter().position(|variable| Some(variable.as_str()) == name));
    let bound = rows.iter().map(|row| {
        let value = |slot: usize| Some(skolem.resolve(row.get(columns[slot]?)?.clone()?.into()));
        std::array::from_fn(|slot| value(slot).or_else(|| fixed[slot].clone()))
    });
    bound.collect::<indexmap::IndexSet<Row>>().into_iter().collect()
}
