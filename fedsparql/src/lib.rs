#![doc = include_str!("../README.md")]

pub mod algebra;
mod diagnose;
mod error;
#[cfg(feature = "expressions")]
pub mod expression;
mod hints;
mod label_service;
mod lenient;
mod limits;
mod lookalikes;
mod normalize;
mod parse;
mod position;
pub mod rdf12;
#[cfg(feature = "expressions")]
pub mod regex;
mod scan;
mod several;
mod star;
mod syntax;
#[cfg(test)]
mod tests;
mod tokens;
#[cfg(feature = "expressions")]
pub mod value;
mod well_known;
mod write;

pub use error::{QueryError, QueryLimit};
pub use hints::remove_query_hints;
pub use label_service::expand_label_service;
pub use limits::QueryLimits;
pub use parse::{QueryParser, parse_query};
pub use position::Position;
pub use syntax::Syntax;
pub use well_known::WELL_KNOWN_PREFIXES;
pub use write::{QueryWriter, excerpt, explicit_string, write_expression, write_pattern, write_query};
