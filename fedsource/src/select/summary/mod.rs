//! Summaries of what each member holds. A summary is small enough to keep in a file, and detailed enough
//! to select sources without probing them.

mod bloom;
mod by_paging;
mod by_query;
mod compare;
mod contents;
pub mod explore;
mod file;
mod model;
mod objects;
mod prefixes;
mod selector;
mod summarizer;
mod void;

pub use contents::{PredicateContents, TermContents};
pub use file::SummaryError;
pub use model::Summary;
pub use selector::SummarySelector;
pub use summarizer::Summarizer;
