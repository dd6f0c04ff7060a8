#![doc = include_str!("../README.md")]

mod agent;
mod analyzer;
mod bgp;
mod body;
mod canonical;
mod concepts;
mod damage;
mod deduce;
mod entry;
mod findings;
mod mix;
mod output;
mod printable;
mod query_text;
mod read;
mod redact;
mod replay;
mod request;
mod rows;
mod score;
mod settings;
mod statistics;
mod subquery;
mod suggest;
mod tally;
mod template;
mod traffic;
mod union_find;
mod window;

pub use analyzer::Analyzer;
pub use bgp::{DeducedBgp, Join, JoinKind, TriplePosition};
pub use concepts::Concepts;
pub use damage::{Damage, LineError, LogError, LogLocation};
pub use entry::Entry;
pub use findings::Findings;
pub use mix::Mixer;
pub use read::{FormatString, FormatStringError, LogFormat, LogReader, LogReaderBuilder, Merged};
pub use replay::Replayer;
pub use score::Score;
pub use settings::Method;
pub use statistics::Statistics;
pub use tally::Tally;
pub use template::{RequestForm, Template};

// The earlier names of these types.
#[doc(hidden)]
pub use bgp::{DeducedBgp as Bgp, TriplePosition as Position};
#[doc(hidden)]
pub use damage::LogLocation as Place;
