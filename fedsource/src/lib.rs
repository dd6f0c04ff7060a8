#![doc = include_str!("../README.md")]

#[cfg(feature = "http")]
mod client;
mod memory;
mod select;

#[cfg(feature = "http")]
pub use client::{Http, HttpBuilder, HttpOptions};
#[cfg(feature = "files")]
pub use memory::LoadError;
pub use memory::MemorySource;
#[cfg(feature = "files")]
pub use oxrdfio::{RdfFormat, RdfParser};
#[cfg(feature = "http")]
pub use reqwest;

pub use select::{ProbeSelector, SelectionRequest, SourceSelector};
