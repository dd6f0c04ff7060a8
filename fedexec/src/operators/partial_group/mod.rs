//! Aggregates that members compute.

mod members;
mod namespaces;
mod operator;
mod overlap;

pub use operator::PartialGroup;
