//! Sources that stand in front of another source.

mod batcher;
#[cfg(feature = "http")]
mod detected;
mod download;
mod impatient;
mod required_inputs;
mod shared_calls;

pub use batcher::RequestBatcher;
#[cfg(feature = "http")]
pub use detected::Detected;
pub use download::DownloadIfCheaper;
pub use impatient::Impatient;
pub use required_inputs::RequiredInputs;
pub use shared_calls::SharedCalls;
