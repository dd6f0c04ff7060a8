//! Folds the requests that differ only in their constants.

mod distinct;
mod generalize;
mod summary;
mod tally;

pub use summary::{RequestForm, Template};
pub(crate) use tally::{TemplateMatch, TemplateTally};
