//! What an operator is, and what it may use while it runs.
//!
//! A [`PhysicalOperator`] gets an [`Input`] from the operator above it, evaluates its own inputs
//! through the [`Execution`], and returns a stream of [tables](crate::rows). The built-in
//! [operators](crate::operators) use nothing else.

mod ask;
mod confidential;
mod execution;
mod formulas;
mod input;
mod measurements;
mod streaming;
mod streams;
mod time_slice;

pub(crate) use confidential::ConfidentialNodes;
pub use execution::{Execution, PhysicalOperator};
pub(crate) use execution::{ExecutionSettings, Operators};
pub use input::{Demand, Input};
pub(crate) use measurements::Measurements;
pub(crate) use streaming::streamed_nodes;
pub(crate) use streams::SharedTask;
pub use streams::{for_each_chunk, in_chunks, lazy};
pub use time_slice::{checkpoint, off_thread};
