//! Data held in memory.

#[cfg(feature = "http")]
pub(crate) mod document;
#[cfg(feature = "files")]
mod file;
mod index;
#[cfg(feature = "files")]
mod plain_xml;
mod read_ahead;
mod scan;
mod source;
#[cfg(test)]
mod tests;

#[cfg(feature = "files")]
pub use file::LoadError;
#[cfg(feature = "http")]
pub(crate) use file::{GZIP_MAGIC, base_iri, format_of};
pub use source::MemorySource;
