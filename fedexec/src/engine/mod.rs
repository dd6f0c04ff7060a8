//! The front door: parsing, selection, planning and execution put together.

mod as_source;
mod builder;
mod explain;
mod failover;
mod parts;
mod query;
mod request;
#[cfg(feature = "server")]
mod serve;
mod session;
mod substitute;
mod unknown_terms;

pub use builder::EngineBuilder;
pub use parts::OnError;
pub(crate) use parts::outermost_executor;
pub use query::Engine;
pub use request::QueryRequest;
