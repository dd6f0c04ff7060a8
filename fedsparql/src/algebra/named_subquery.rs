//! The mark of a named subquery whose rows must be the same in each place that includes it.
//!
//! The algebra has no operator for that. So the subquery stands in a filter that always holds, and
//! whose IRI carries the name. The query stays standard SPARQL.

use spargebra::algebra::{Expression, Function, GraphPattern};

const NAMESPACE: &str = "urn:fedq:include:";

/// The filter, as text.
pub(crate) fn mark(name: &str) -> String {
    format!("FILTER(isIRI(<{NAMESPACE}{name}>))")
}

/// Returns the name and the subquery, if the pattern is one of the places that include a subquery that
/// may give other rows each time. All those places must get the same rows.
pub fn as_named_subquery(pattern: &GraphPattern) -> Option<(&str, &GraphPattern)> {
    let GraphPattern::Filter { expr: Expression::FunctionCall(Function::IsIri, arguments), inner } = pattern else {
        return None;
    };
    let [Expression::NamedNode(iri)] = &arguments[..] else { return None };
    Some((iri.as_str().strip_prefix(NAMESPACE)?, inner))
}
