//! Why a table cannot be used.

use std::fmt;
use std::path::Path;

use fedcore::{SourceError, SourceErrorKind};

/// A fault in a table or in its mapping. It names the file, the row and the column, as far as they are known.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct TableError(String);

impl TableError {
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self(cause.to_string())
    }

    /// Puts where the fault is before its cause.
    pub(crate) fn at(self, location: impl fmt::Display) -> Self {
        Self(format!("{location}: {self}"))
    }

    pub(crate) fn in_file(self, path: &Path) -> Self {
        self.at(path.display())
    }
}

impl From<TableError> for SourceError {
    fn from(error: TableError) -> Self {
        Self::new(SourceErrorKind::Malformed, error)
    }
}
