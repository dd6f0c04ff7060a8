//! Writes algebra trees as SPARQL text.

mod expression;
mod pattern;
mod select;
mod term;
mod text;
mod writer;

pub use term::explicit_string;
pub use writer::{QueryWriter, excerpt, write_expression, write_pattern, write_query};
