#![doc = include_str!("../README.md")]

mod memory;

#[cfg(feature = "files")]
pub use memory::LoadError;
pub use memory::MemorySource;
#[cfg(feature = "files")]
pub use oxrdfio::{RdfFormat, RdfParser};
