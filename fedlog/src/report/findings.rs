//! The result of analyzing a log.

use crate::report::traffic::Traffic;
use crate::{DeducedBgp, Statistics, Template};

/// The BGPs of a log, and how much of the log could be used. It displays as commented SPARQL.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Findings {
    /// The BGPs, in the order in which they are written.
    pub bgps: Vec<DeducedBgp>,
    /// The counts of the entries that were used and skipped.
    pub statistics: Statistics,
    /// The templates of the requests, the most frequent first.
    pub templates: Vec<Template>,
    pub(crate) traffic: Traffic,
}

impl Findings {
    /// Creates findings from a [`Tally`](crate::Tally)'s BGPs and an analyzer's statistics. They
    /// have no templates; those of [`Analyzer::findings`](crate::Analyzer::findings) do.
    pub fn new(bgps: Vec<DeducedBgp>, statistics: Statistics) -> Self {
        Self { bgps, statistics, templates: Vec::new(), traffic: Traffic::default() }
    }
}
