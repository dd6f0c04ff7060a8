//! Sources that stand in front of another source.

#[cfg(feature = "http")]
mod detected;
mod required_inputs;

#[cfg(feature = "http")]
pub use detected::Detected;
pub use required_inputs::{InputPosition, RequiredInputs};
