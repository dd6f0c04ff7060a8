#![doc = include_str!("../README.md")]

mod memory;
mod select;

#[cfg(feature = "files")]
pub use memory::LoadError;
pub use memory::MemorySource;
#[cfg(feature = "files")]
pub use oxrdfio::{RdfFormat, RdfParser};

pub use select::{ProbeSelector, SelectionRequest, SourceSelector};
