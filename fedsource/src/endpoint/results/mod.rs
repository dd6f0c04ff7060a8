//! Incremental parsers for SPARQL results: strict about structure, lenient about terms.
//!
//! `sparesults` fails a whole answer on Virtuoso's blank node labels, and on the invalid IRIs and
//! language tags that real data holds.

mod error;
mod format;
mod json;
mod parser;
mod row_buffer;
#[cfg(test)]
mod tests;
mod tsv;
mod xml;

pub(super) use parser::ResultsParser;
pub(super) use row_buffer::{RowBuffer, column_variable, pick};
