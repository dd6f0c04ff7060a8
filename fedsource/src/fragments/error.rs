//! The error for a response that is not a usable fragment.

use fedcore::{SourceError, SourceErrorKind};

pub(super) fn malformed(message: impl std::fmt::Display) -> SourceError {
    SourceError::new(SourceErrorKind::Malformed, message)
}
