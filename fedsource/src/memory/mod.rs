//! Data held in memory.

#[cfg(feature = "files")]
mod file;
mod index;
mod source;
#[cfg(test)]
mod tests;

#[cfg(feature = "files")]
pub use file::LoadError;
pub use source::MemorySource;
