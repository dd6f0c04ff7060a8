#![doc = include_str!("../README.md")]

pub mod check;
#[cfg(feature = "http")]
mod client;
#[cfg(feature = "config")]
pub mod config;
#[cfg(feature = "http")]
mod detect;
#[cfg(feature = "http")]
pub mod dialect;
#[cfg(feature = "http")]
mod document;
#[cfg(feature = "http")]
mod endpoint;
#[cfg(feature = "http")]
mod fragments;
mod memory;
mod mutex;
mod quad_position;
mod required_inputs;
mod select;
#[cfg(feature = "server")]
pub mod server;
mod summary;

#[cfg(feature = "http")]
pub use client::{Http, HttpBuilder, HttpOptions};
#[cfg(feature = "http")]
pub use detect::Detected;
#[cfg(feature = "http")]
pub use dialect::ResultFormat;
#[cfg(feature = "http")]
pub use document::RdfDocument;
#[cfg(feature = "http")]
pub use endpoint::{Dialect, QueryMethod, SparqlEndpoint};
#[cfg(feature = "http")]
pub use fragments::{BrTpf, Tpf};
#[cfg(feature = "files")]
pub use memory::LoadError;
pub use memory::MemorySource;
#[cfg(feature = "files")]
pub use oxrdfio::{RdfFormat, RdfParser};
#[cfg(feature = "http")]
pub use reqwest;

pub use required_inputs::{InputPosition, RequiredInputs};
pub use select::{ProbeSelector, Replica, ReplicaError, ReplicaSelector, SelectionRequest, SourceSelector};
pub use summary::{Summarizer, Summary, SummaryError, SummarySelector};
