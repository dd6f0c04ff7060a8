//! Aggregates, and the hashing of equal values.

mod aggregate;
mod equality;

pub(crate) use aggregate::Accumulator;
pub(crate) use equality::{EqualityClass, equality_classes};
