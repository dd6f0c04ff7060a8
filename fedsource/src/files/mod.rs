//! Data held in memory, and the files that it comes from.

#[cfg(feature = "files")]
mod contexts;
#[cfg(feature = "http")]
pub(crate) mod document;
#[cfg(feature = "files")]
mod error;
#[cfg(feature = "files")]
pub(crate) mod format;
#[cfg(feature = "hdt")]
mod hdt;
#[cfg(feature = "hdt")]
mod hdt_terms;
mod index;
#[cfg(feature = "files")]
mod loader;
#[cfg(feature = "files")]
mod nesting;
#[cfg(feature = "files")]
mod parse;
#[cfg(feature = "files")]
mod plain_xml;
mod read_ahead;
mod scan;
mod source;
#[cfg(test)]
mod tests;

#[cfg(feature = "files")]
pub use error::LoadError;
#[cfg(feature = "hdt")]
pub use hdt::HdtFile;
#[cfg(feature = "files")]
pub use loader::RdfLoader;
pub use source::MemorySource;
