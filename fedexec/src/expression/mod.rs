//! The values of expressions and aggregates, and the order of terms.

mod aggregate;
mod equality;
mod sort_value;
mod values;

pub(crate) use aggregate::Accumulator;
pub(crate) use equality::{EqualityClass, equality_classes};
pub(crate) use sort_value::SortValue;
pub(crate) use values::{boolean_id, values};
