//! The members that each row rests on.
//!
//! A finished plan is rewritten so that its rows carry *marks*: columns whose values are sets of
//! members. Joins keep the marks of both sides, and the operators that merge rows unite theirs.
//! Where all rows of a node rest on the same members, it needs no column and stays as it is.

mod closure;
mod exists;
mod marks;
mod merge;
mod names;
mod stage;
mod trace;
mod value;

pub(crate) use stage::AddProvenance;
pub use value::Provenance;
