//! How far a query may depart from the standard.

use spargebra::algebra::GraphPattern;
use spargebra::term::TermPattern;

use super::QueryError;
use crate::algebra::children;

/// The language that a [`QueryParser`](super::QueryParser) reads.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// SPARQL 1.1 and nothing else. Every prefix must be declared.
    Strict,
    /// Also what people write for Wikidata and DBpedia: well-known prefixes, Blazegraph's named
    /// subqueries, Virtuoso's liberties in SELECT and its `DEFINE`, and no-break spaces.
    #[default]
    Lenient,
    /// Also the pragmas that change an answer, which are dropped. This is for a query that is only read and never run.
    Logged,
}

/// Refuses an operator that exists only because another crate of the program has turned it on in `spargebra`.
pub(super) fn refuse_later_standards(operator: &GraphPattern) -> Result<(), QueryError> {
    let is_standard = |term: &TermPattern| {
        let plain = matches!(term, TermPattern::NamedNode(_) | TermPattern::BlankNode(_) | TermPattern::Variable(_));
        plain || matches!(term, TermPattern::Literal(literal) if crate::rdf12::find_in([literal.into()]).is_none())
    };
    let is_standard = match operator {
        GraphPattern::Bgp { patterns } => {
            patterns.iter().all(|triple| is_standard(&triple.subject) && is_standard(&triple.object))
        }
        GraphPattern::Path { subject, object, .. } => is_standard(subject) && is_standard(object),
        GraphPattern::Values { .. } => true,
        _ => !children(operator).is_empty(),
    };
    let message = "triple terms, base directions and LATERAL are not SPARQL 1.1";
    if is_standard { Ok(()) } else { Err(QueryError::Unsupported(message.into())) }
}
