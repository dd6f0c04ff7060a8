//! Checks a [`Source`](crate::Source) against the trait's contract.
//!
//! Load [`TestKit::quads`] into the source and nothing else, then [check](TestKit::check) it.
//!
//! ```
//! use fedcore::Source;
//! use fedcore::oxrdf::Quad;
//! use fedcore::testkit::TestKit;
//!
//! async fn keeps_the_contract<S: Source>(load: impl FnOnce(Vec<Quad>) -> S) {
//!     let kit = TestKit::new().without_named_graphs();
//!     assert_eq!(kit.check(&load(kit.quads())).await, []);
//! }
//! ```

mod answers;
mod blank_nodes;
mod data;
mod estimates;
mod kit;
mod languages;
mod patterns;
mod run;
mod streams;
#[cfg(test)]
mod tests;
mod violation;

pub use kit::TestKit;
pub use violation::{SourceRule, Violation};
