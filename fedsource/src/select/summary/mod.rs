//! Summaries of what each member holds. A summary is small enough to keep in a file, and detailed enough
//! to select sources without probing them.

mod bloom;
mod by_paging;
mod by_query;
mod compare;
mod content;
mod file;
mod model;
mod paths;
mod pattern;
mod prefixes;
mod selector;
mod small_patterns;
mod summarizer;
mod void;

pub use file::SummaryError;
pub use model::Summary;
pub(crate) use pattern::all_triples;
pub use selector::SummarySelector;
pub use summarizer::Summarizer;
