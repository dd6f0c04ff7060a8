//! A source that is asked in another vocabulary than its own.

#[cfg(feature = "config")]
mod config;
mod estimate;
mod host;
mod own;
mod source;

#[cfg(feature = "config")]
pub use config::open_members;
pub use source::Mapped;
