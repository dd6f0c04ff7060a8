#![doc = include_str!("../README.md")]

mod deduce;
mod model;
mod read;
mod report;

pub use deduce::analyzer::Analyzer;
pub use deduce::custom::{Deduction, DeductionMethod, UnrolledSubquery};
pub use deduce::mix::Mixer;
pub use deduce::score::Score;
pub use deduce::settings::Method;
pub use model::bgp::{DeducedBgp, Join, JoinKind, TriplePosition};
pub use model::concepts::Concepts;
pub use model::damage::{Damage, LineError, LogError, LogLocation};
pub use model::entry::Entry;
pub use model::subquery::TermFingerprint;
pub use read::replay::Replayer;
pub use read::{FormatString, FormatStringError, LogFormat, LogReader, LogReaderBuilder, Merged};
pub use report::findings::Findings;
pub use report::statistics::Statistics;
pub use report::tally::Tally;
pub use report::template::{RequestForm, Template};
