//! Why a query is refused.

use std::fmt;

/// Why a query is refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum QueryError {
    /// The text is not a SPARQL 1.1 query.
    #[error("syntax error at line {line}, column {column}: {message}")]
    #[non_exhaustive]
    Syntax {
        /// The line, from 1.
        line: usize,
        /// The column in characters, from 1.
        column: usize,
        /// What is wrong there.
        message: String,
    },
    /// The text is a SPARQL update.
    #[error("this is a SPARQL update; only queries (SELECT, ASK, CONSTRUCT, DESCRIBE) are supported")]
    Update,
    /// The query uses an extension of SPARQL in a way that cannot be run.
    #[error("{0}")]
    Unsupported(String),
    /// The query exceeds one of the [`QueryLimits`](super::QueryLimits).
    #[error("the query exceeds the limit of {maximum} {limit}")]
    #[non_exhaustive]
    Limit {
        /// The limit that was exceeded.
        limit: QueryLimit,
        /// The value of that limit.
        maximum: usize,
    },
    /// A base IRI or a prefix given to the parser is not an absolute IRI.
    #[error("{iri:?} is not an absolute IRI: {reason}")]
    #[non_exhaustive]
    InvalidIri {
        /// The text that was given.
        iri: String,
        /// What is wrong with it.
        reason: String,
    },
}

impl QueryError {
    pub(super) fn syntax(text: &str, offset: usize, message: impl Into<String>) -> Self {
        let before = &text[..text.floor_char_boundary(offset)];
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|c| *c != '\n').count() + 1;
        Self::Syntax { line, column, message: message.into() }
    }
}

/// One of the [`QueryLimits`](super::QueryLimits).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum QueryLimit {
    /// [`QueryLimits::size`](super::QueryLimits::size).
    Size,
    /// [`QueryLimits::nesting`](super::QueryLimits::nesting).
    Nesting,
    /// [`QueryLimits::chain`](super::QueryLimits::chain).
    Chain,
    /// [`QueryLimits::depth`](super::QueryLimits::depth).
    Depth,
}

impl QueryLimit {
    pub(super) fn check(self, value: usize, maximum: usize) -> Result<(), QueryError> {
        if value > maximum { Err(QueryError::Limit { limit: self, maximum }) } else { Ok(()) }
    }
}

impl fmt::Display for QueryLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Size => "bytes in size",
            Self::Nesting => "levels of nesting",
            Self::Chain => "parts in a chain (such as UNION branches, || terms or triple patterns)",
            Self::Depth => "operators nested in depth (such as a chain of OPTIONAL, BIND or +)",
        })
    }
}
