//! The settings that control deduction.

use std::time::Duration;

use super::custom::DeductionMethod;
use crate::Concepts;

/// The method by which joins are deduced from requests.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// A refinement of LIFT and FETA, which traces each binding to the outer pattern with the best
    /// evidence.
    #[default]
    Refined,
    /// LIFT as published. It assumes a nested loop wherever an earlier answer contains the terms of
    /// a later request.
    Lift,
    /// FETA as published. It finds LIFT's nested loops, and hash joins between variables of the
    /// same name.
    Feta,
    /// The baseline, which joins pairs of patterns that often occur close together in time.
    Minepi {
        /// The least number of minimal occurrences in a window.
        support: u64,
        /// Whether bindings are first turned back into variables.
        nested_loops: bool,
    },
    /// MINEPI over predicates, whose frequent episodes are then pruned by nested-loop detection.
    PrunedMinepi {
        /// The least number of minimal occurrences in a window.
        support: u64,
    },
    /// The other baseline, which slides a window of the gap's length over the requests.
    Winepi {
        /// How far the window moves at a time.
        step: Duration,
        /// The least number of its positions in which both patterns occur.
        support: u64,
        /// Whether bindings are first turned back into variables.
        nested_loops: bool,
    },
}

impl Method {
    /// Whether each repetition of a request is an event of its own.
    pub(crate) fn counts_events(self) -> bool {
        matches!(self, Self::Minepi { .. } | Self::PrunedMinepi { .. } | Self::Winepi { .. })
    }
}

pub(crate) struct DeductionSettings {
    pub(crate) method: Method,
    /// It takes the place of `method`.
    pub(crate) custom: Option<Box<dyn DeductionMethod>>,
    /// The longest pause between two requests of one query.
    pub(crate) gap: Duration,
    pub(crate) concepts: Option<Concepts>,
}
