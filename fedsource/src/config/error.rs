//! What is wrong with a federation file, and where.

use std::fmt;
use std::path::PathBuf;

use fedcore::text::Position;

use crate::LoadError;

/// A location says where something was written. It prints as `FILE:LINE:COLUMN`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ConfigLocation {
    /// This is the file, if the text came from one.
    pub path: Option<PathBuf>,
    /// These are the line and the column, if they are known.
    pub position: Option<Position>,
}

impl fmt::Display for ConfigLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = self.path.iter().map(|path| path.display().to_string());
        f.write_str(&path.chain(self.position.map(|position| position.to_string())).collect::<Vec<_>>().join(":"))
    }
}

/// This error says why a federation cannot be set up. It quotes no value that could be a credential.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{location}{}{message}", if *location == ConfigLocation::default() { "" } else { ": " })]
#[non_exhaustive]
pub struct ConfigError {
    /// The fault is at this location.
    pub location: ConfigLocation,
    /// This text describes the fault.
    pub message: String,
}

impl ConfigError {
    /// Creates an error for a fault at the given location.
    pub fn new(location: ConfigLocation, message: impl fmt::Display) -> Self {
        Self { location, message: message.to_string() }
    }
}

impl From<LoadError> for ConfigError {
    fn from(error: LoadError) -> Self {
        Self::new(ConfigLocation { path: error.path, position: error.position }, error.message)
    }
}

/// Returns the end of a message about an unknown word. It suggests the most similar known word, or lists
/// them all.
pub(super) fn suggestion(word: &str, known: &[&str]) -> String {
    let word = word.to_lowercase();
    let likeness = |name: &&str| {
        let is_part = name.split('-').any(|part| strsim::normalized_damerau_levenshtein(part, &word) > 0.7);
        strsim::normalized_damerau_levenshtein(name, &word).max(if is_part { 0.65 } else { 0.0 })
    };
    match known.iter().rev().filter(|name| likeness(name) > 0.5).max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) => format!("did you mean {nearest}?"),
        None => format!("expected one of {}", known.join(", ")),
    }
}
