//! Sources that stand in front of another source.

mod batcher;
mod circuit_breaker;
#[cfg(feature = "http")]
mod detected;
mod download;
mod impatient;
mod required_inputs;
mod shared_calls;

pub use batcher::RequestBatcher;
pub use circuit_breaker::CircuitBreaker;
#[cfg(feature = "http")]
pub use detected::Detected;
pub use download::DownloadIfCheaper;
pub use impatient::Impatient;
pub use required_inputs::RequiredInputs;
pub use shared_calls::SharedCalls;
