//! Log files as streams of entries.

mod decode;
mod detect;
mod format;
mod formats;
mod har;
mod har_split;
mod input;
mod lines;
mod merge;
mod reader;
pub(crate) mod replay;

pub use format::LogFormat;
pub use formats::{FormatString, FormatStringError};
pub use merge::Merged;
pub use reader::{LogReader, LogReaderBuilder};
