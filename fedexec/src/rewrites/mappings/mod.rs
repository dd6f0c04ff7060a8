//! A source that is asked in another vocabulary than its own.

#[cfg(feature = "config")]
mod config;
mod estimate;
mod source;
mod unknown_terms;

#[cfg(feature = "config")]
pub use config::open_members;
pub use source::Mapped;
pub(crate) use unknown_terms::WarnOfUnknownTerms;
