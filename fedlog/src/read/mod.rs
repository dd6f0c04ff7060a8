//! Log files as streams of entries.

mod access;
mod decode;
mod har;
mod har_split;
mod input;
mod merge;
mod reader;

pub use merge::Merged;
pub use reader::LogReader;
