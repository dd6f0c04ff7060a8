//! Requests and their answers as an HTTP archive (HAR 1.2), which browsers' tools and `fedlog` read.

mod entry;
mod redact;
mod writer;

pub use writer::HarWriter;
