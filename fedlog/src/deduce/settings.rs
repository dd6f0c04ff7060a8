//! The settings that control deduction.

use std::time::Duration;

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
}

pub(crate) struct DeductionSettings {
    pub(crate) method: Method,
    /// The longest pause between two requests of one query.
    pub(crate) gap: Duration,
    pub(crate) concepts: Option<Concepts>,
}
