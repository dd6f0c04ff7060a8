#![doc = include_str!("../README.md")]

mod analyzer;
mod ask;
mod bgp;
mod canonical;
mod concepts;
mod damage;
mod deduce;
mod entry;
mod mix;
mod output;
mod partition;
mod read;
mod replay;
mod request;
mod score;
mod statistics;
mod tally;
mod window;

pub use analyzer::{Analyzer, Method};
pub use bgp::{Bgp, Join, JoinKind, Position};
pub use concepts::Concepts;
pub use damage::{Damage, LogError, Place};
pub use entry::Entry;
pub use mix::Mixer;
pub use output::Findings;
pub use read::{LogReader, Merged};
pub use replay::Replayer;
pub use score::Score;
pub use statistics::Statistics;
pub use tally::Tally;
