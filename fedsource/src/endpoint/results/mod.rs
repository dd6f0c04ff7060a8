//! Incremental parsers for SPARQL results. They are strict about the structure and lenient about terms.
//!
//! `sparesults` is not used, because it rejects a whole answer for Virtuoso's blank node labels, and for
//! the invalid IRIs and language tags that occur in real data.

mod error;
mod format;
mod json;
mod json_row;
mod parser;
mod row_buffer;
#[cfg(test)]
mod tests;
mod tsv;
mod xml;

pub(super) use parser::ResultsParser;
pub(super) use row_buffer::{RowBuffer, column_variable, pick};
