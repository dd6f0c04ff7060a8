//! What is wrong with a federation file, and where.

use std::fmt;
use std::path::PathBuf;

use fedcore::text::Position;

use crate::LoadError;

/// Where something was written. It prints as `FILE:LINE:COLUMN`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ConfigLocation {
    /// The file, if the text came from one.
    pub path: Option<PathBuf>,
    /// The line and column.
    pub position: Option<Position>,
}

impl fmt::Display for ConfigLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = self.path.iter().map(|path| path.display().to_string());
        f.write_str(&path.chain(self.position.map(|position| position.to_string())).collect::<Vec<_>>().join(":"))
    }
}

/// Why a federation cannot be set up. It quotes no value that could be a credential.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{place}{}{message}", if *place == ConfigLocation::default() { "" } else { ": " })]
#[non_exhaustive]
pub struct ConfigError {
    /// Where the fault is.
    pub place: ConfigLocation,
    /// The cause.
    pub message: String,
}

impl ConfigError {
    /// A fault at a place.
    pub fn new(place: ConfigLocation, message: impl fmt::Display) -> Self {
        Self { place, message: message.to_string() }
    }
}

impl From<LoadError> for ConfigError {
    fn from(error: LoadError) -> Self {
        Self::new(ConfigLocation { path: error.path, position: error.position }, error.message)
    }
}

/// The end of a message about an unknown word: the nearest known one, or all of them.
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
