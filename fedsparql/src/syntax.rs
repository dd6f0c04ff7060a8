//! How far a query may depart from the standard.

use spargebra::algebra::GraphPattern;

use super::QueryError;
use crate::rdf12;

/// The language that a [`QueryParser`](super::QueryParser) reads.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// Standard SPARQL and nothing else, so no LATERAL. Every prefix must be declared.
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
    if !rdf12::IS_ON && rdf12::is_new_operator(operator) {
        let message = format!("a triple term, a base direction or LATERAL {}", rdf12::NEEDS_FEATURE);
        return Err(QueryError::Unsupported(message));
    }
    Ok(())
}
