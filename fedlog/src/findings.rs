//! The result of analyzing a log.

use crate::{DeducedBgp, Statistics};

/// The BGPs of a log, and how much of the log could be used. It displays as commented SPARQL.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Findings {
    /// The BGPs, in the order in which they are written.
    pub bgps: Vec<DeducedBgp>,
    /// The counts of the entries that were used and skipped.
    pub statistics: Statistics,
}

impl Findings {
    /// Creates findings from a [`Tally`](crate::Tally)'s BGPs and an analyzer's statistics.
    pub fn new(bgps: Vec<DeducedBgp>, statistics: Statistics) -> Self {
        Self { bgps, statistics }
    }
}
