#![doc = include_str!("../README.md")]

#[cfg(feature = "config")]
pub mod config;
#[cfg(feature = "http")]
mod endpoint;
mod files;
#[cfg(feature = "http")]
mod fragments;
#[cfg(feature = "http")]
mod http;
mod mutex;
mod own_thread;
#[cfg(feature = "oxigraph")]
mod oxigraph_store;
mod quad_position;
mod select;
#[cfg(feature = "server")]
pub mod server;
mod wrappers;

#[cfg(feature = "http")]
pub use endpoint::{Dialect, QueryMethod, SparqlEndpoint, dialect};
#[cfg(feature = "hdt")]
pub use files::HdtFile;
pub use files::MemorySource;
#[cfg(feature = "http")]
pub use files::document::RdfDocument;
#[cfg(feature = "files")]
pub use files::{LoadError, RdfLoader};
#[cfg(feature = "http")]
pub use fragments::{BrTpf, Tpf};
#[cfg(feature = "oauth")]
pub use http::OAuthClient;
#[cfg(feature = "http")]
pub use http::{Http, HttpBuilder, HttpOptions, WebClient, tls_config};
pub use own_thread::on_own_thread;
#[cfg(feature = "files")]
pub use oxrdfio::{RdfFormat, RdfParser};
#[cfg(feature = "http")]
pub use reqwest;
pub use select::summary::{
    PredicateContents, Summarizer, Summary, SummaryError, SummarySelector, TermContents, explore,
};
pub use select::{ProbeSelector, Replica, ReplicaError, ReplicaSelector, SelectionRequest, SourceSelector, check};
#[cfg(feature = "http")]
pub use wrappers::Detected;
pub use wrappers::{CircuitBreaker, DownloadIfCheaper, Impatient, RequestBatcher, RequiredInputs, SharedCalls};
#[cfg(feature = "sigv4")]
pub use {aws_credential_types, http::AwsSigV4};
#[cfg(feature = "oxigraph")]
pub use {oxigraph, oxigraph_store::OxigraphStore};
