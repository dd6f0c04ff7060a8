//! The queries of a benchmark.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::error::BenchError;

/// A query, and the name that the results give it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct BenchQuery {
    /// Its name.
    pub name: String,
    /// Its text, which each engine parses with its own prefixes.
    pub text: String,
}

impl BenchQuery {
    /// Names a query.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into() }
    }

    /// Reads the files of a folder that end in `.rq` or `.sparql`, in the order of their names.
    ///
    /// # Errors
    ///
    /// If one cannot be read, or there is none.
    pub fn from_folder(folder: impl AsRef<Path>) -> Result<Vec<Self>, BenchError> {
        let folder = folder.as_ref();
        let entries = std::fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut paths: Vec<PathBuf> = entries.map_err(|error| unusable(folder, error))?;
        // A name that starts with a dot is that of an editor's or a system's side file.
        let is_query = |name: &str| !name.starts_with('.') && (name.ends_with(".rq") || name.ends_with(".sparql"));
        paths.retain(|path| path.file_name().is_some_and(|name| is_query(&name.to_string_lossy().to_lowercase())));
        paths.sort();
        if paths.is_empty() {
            return Err(unusable(folder, "it has no file that ends in .rq or .sparql"));
        }
        paths.iter().map(|path| Self::from_file(path)).collect()
    }

    fn from_file(path: &Path) -> Result<Self, BenchError> {
        let bytes = std::fs::read(path).map_err(|error| unusable(path, error))?;
        let text = fedcore::text::decode(&bytes).map_err(|error| unusable(path, error.message))?;
        Ok(Self::new(path.file_stem().unwrap_or_default().to_string_lossy(), text))
    }
}

fn unusable(path: &Path, cause: impl Display) -> BenchError {
    BenchError::Queries { path: path.to_owned(), cause: cause.to_string() }
}
