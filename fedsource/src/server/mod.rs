//! Publishes any [`Source`](fedcore::Source) at `/tpf` and `/brtpf`, and any [`QueryService`] at `/sparql`.
//!
//! ```
//! use fedsource::MemorySource;
//! use fedsource::server::Server;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> std::io::Result<()> {
//! let server = Server::new(MemorySource::default()).spawn().await?;
//! assert!(server.tpf_url().starts_with("http://127.0.0.1:"));
//! server.stop().await;
//! # Ok(())
//! # }
//! ```
//!
//! `fedexec::Engine` is both a source and a query service, so a source becomes an endpoint as the
//! one member of an engine.

mod admission;
mod base_url;
mod builder;
mod connections;
mod cors;
mod error_response;
mod fragments;
mod journal;
mod limits;
mod metrics;
mod negotiate;
mod page;
mod parameters;
mod running;
mod service;
mod settings;
mod sparql;
mod state;
mod token;
mod trace;

pub use builder::Server;
pub use limits::ServerLimits;
pub use running::RunningServer;
pub use service::{QueryResults, QueryService, ServiceError};

pub use self::metrics::MemberMetrics;
