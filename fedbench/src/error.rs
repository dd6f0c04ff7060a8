//! Why a benchmark cannot be run.

use std::path::PathBuf;

/// Why there are no results. A contender's failure on a query is a result, and no error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BenchError {
    /// The queries cannot be read.
    #[error("{}: {cause}", path.display())]
    Queries {
        /// The file or the folder.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// A contender's engine cannot be built.
    #[error("{name} cannot be built: {cause}")]
    Contender {
        /// Its name.
        name: String,
        /// Why not.
        cause: String,
    },
    /// The reference has no complete answer to a query.
    #[error("the reference cannot answer {query}: {cause}")]
    Reference {
        /// The query's name.
        query: String,
        /// Why not.
        cause: String,
    },
}
