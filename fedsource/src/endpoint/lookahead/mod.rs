//! Speculative joins, which travel with the probe and may save the rounds after it.
//!
//! The probe's [`request`] also follows the walks that the query is likely to take. For each node that a
//! walk leaves, this brings all its [`edges`] with the next predicate. Those are kept for the run. A later
//! subquery of a simple [`shape`] is [solved](solve) from them as far as they prove its answer complete, and only the remaining
//! keys are sent.

mod answer;
mod edges;
mod request;
mod shape;
mod solve;

pub(super) use answer::{RunKey, answer_or_ask, is_answered};
pub(super) use edges::KnownEdges;
pub(super) use request::WalkProbe;
