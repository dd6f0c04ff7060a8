//! A source that is asked in another vocabulary than its own.

#[cfg(feature = "config")]
mod config;
mod estimate;
mod inner_engine;
mod probe_once;
mod source;

#[cfg(feature = "config")]
pub use config::open_members;
pub use source::Mapped;
