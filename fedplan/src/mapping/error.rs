//! Why rules are refused.

use std::fmt;

use fedcore::sparql::QueryError;
use fedcore::text::{Position, escape_controls};

/// Why rules are refused. It prints as `ORIGIN:LINE:COLUMN: reason`.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{origin}{}: {reason}", position.map(|position| format!(":{position}")).unwrap_or_default())]
#[non_exhaustive]
pub struct MappingError {
    /// The name that the text was given, such as its file's.
    pub origin: String,
    /// The place in the text.
    pub position: Option<Position>,
    /// What is wrong.
    pub reason: String,
}

impl MappingError {
    pub(super) fn new(origin: &str, position: Option<Position>, reason: impl fmt::Display) -> Self {
        Self { origin: origin.to_owned(), position, reason: escape_controls(&reason.to_string()).to_string() }
    }
}

/// The place and the cause of a query's refusal.
pub(super) fn cause(error: QueryError) -> (Option<Position>, String) {
    match error {
        QueryError::Syntax { line, column, message, .. } => (Some(Position { line, column }), message),
        other => (None, other.to_string()),
    }
}
