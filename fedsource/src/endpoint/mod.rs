//! A SPARQL endpoint as a source.
//!
//! A [`call`] cuts its subqueries into [`job`]s and packs them into [`sequence`]s of requests.
//! Each request gets its [`query_text`] from what is known of the [`engine`]. Its [`exchange`] reads
//! the answer, and if that fails, [`recover`] decides what to ask instead.

mod call;
mod census;
mod connection;
mod counting;
mod decode;
mod delivered;
pub mod dialect;
mod engine;
mod examine;
mod exchange;
mod filter_tests;
mod job;
mod known_engines;
mod labels;
mod outcome;
mod page;
mod pending_response;
mod probe;
mod profile;
mod query_text;
mod recover;
mod results;
mod sequence;
mod signature;
mod source;
mod spot_tests;
mod syntax;
#[cfg(test)]
mod tests;
mod walks;

pub use profile::QueryMethod;
pub use source::{Dialect, SparqlEndpoint};
