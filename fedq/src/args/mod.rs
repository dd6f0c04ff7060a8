//! Arguments that several commands share.

mod engine;
mod limits;
mod outputs;
mod query;
mod same_as;
mod sources;
pub(crate) mod units;

pub(crate) use engine::{EngineArgs, StrategyArg, read_summary, strategies};
pub(crate) use outputs::check_outputs;
pub(crate) use query::QueryArgs;
pub(crate) use sources::SourceArgs;
