//! Why RDF could not be loaded.

use std::fmt;
use std::path::{Path, PathBuf};

use fedcore::text::Position;

/// This error says why RDF could not be loaded. It prints as `FILE:LINE:COLUMN: cause`.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct LoadError {
    /// This is the file, if the data came from one.
    pub path: Option<PathBuf>,
    /// This is the position of the fault, if the fault is in the content.
    pub position: Option<Position>,
    /// This text describes the fault.
    pub message: String,
}

impl LoadError {
    pub(super) fn new(message: impl fmt::Display) -> Self {
        Self { path: None, position: None, message: message.to_string() }
    }

    /// Names the file, unless the error names one inside it already.
    pub(super) fn in_file(self, path: &Path) -> Self {
        Self { path: self.path.or_else(|| Some(path.to_owned())), ..self }
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.path, self.position) {
            (Some(path), Some(position)) => write!(f, "{}:{position}: ", path.display())?,
            (Some(path), None) => write!(f, "{}: ", path.display())?,
            (None, Some(position)) => write!(f, "{position}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.message)
    }
}
