//! Aggregates that members compute.

mod cells;
mod members;
mod namespaces;
mod operator;
mod overlap;

pub use operator::PartialGroup;
