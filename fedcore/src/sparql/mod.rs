//! Parsing and writing SPARQL text.
//!
//! Parsing is done by `spargebra`, with guards against input that would overflow the stack or take
//! exponential time. Writing is done here, because `spargebra`'s `Display` can change the meaning
//! of a query.
//!
//! ```
//! use fedcore::sparql::{parse_query, write_query};
//!
//! let query = parse_query("select ?n { ?s <urn:size> ?n filter((?n + 2) * 3 > 10) }")?;
//! assert_eq!(write_query(&query), "SELECT ?n WHERE { ?s <urn:size> ?n . FILTER((?n + 2) * 3 > 10) }");
//! # Ok::<_, fedcore::sparql::QueryError>(())
//! ```

mod diagnose;
mod error;
mod hints;
mod label_service;
mod lenient;
mod limits;
mod lookalikes;
mod normalize;
mod parse;
mod scan;
mod several;
mod star;
mod syntax;
#[cfg(test)]
mod tests;
mod tokens;
mod well_known;
mod write;

pub use error::{QueryError, QueryLimit};
pub use hints::remove_query_hints;
pub use label_service::expand_label_service;
pub use limits::QueryLimits;
pub use parse::{QueryParser, parse_query};
pub use syntax::Syntax;
pub use well_known::WELL_KNOWN_PREFIXES;
pub use write::{QueryWriter, explicit_string, write_expression, write_pattern, write_query};
