//! The error for an answer that is not a complete SPARQL result.

use fedcore::{SourceError, SourceErrorKind};

const EXCERPT_BYTES: usize = 120;

pub(super) fn malformed(reason: impl std::fmt::Display) -> SourceError {
    SourceError::new(SourceErrorKind::Malformed, format!("the answer is not a whole SPARQL result: {reason}"))
}

/// Returns the start of some text from a server, in a form that is safe to print.
pub(super) fn excerpt(text: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(&text[..text.len().min(EXCERPT_BYTES)]).trim())
}
