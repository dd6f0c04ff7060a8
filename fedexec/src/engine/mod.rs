//! The front door: parsing, selection, planning and execution put together.

mod as_source;
mod builder;
mod choice;
mod clock;
mod explain;
mod failover;
mod group_counts;
mod live;
mod members;
mod parameter;
mod parts;
mod query;
mod request;
#[cfg(feature = "server")]
mod serve;
mod session;
mod stage;
mod substitute;

pub use builder::EngineBuilder;
pub use live::LiveEngine;
pub(crate) use members::QueryMembers;
pub use parameter::Parameter;
pub use parts::OnError;
pub use query::Engine;
pub use request::QueryRequest;
pub(crate) use stage::{Draft, Planned, PlanningStage};
