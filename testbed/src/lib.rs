#![doc = include_str!("../README.md")]

pub mod differential;
pub mod host;
pub mod memory;

/// Compiles and runs the examples of the guide.
#[cfg(doctest)]
#[doc = include_str!("../../docs/extending.md")]
struct ExtendingGuide;
