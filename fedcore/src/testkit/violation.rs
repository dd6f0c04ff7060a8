//! What a source did wrong.

/// A part of the contract.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// A subquery in the source's language is answered, not refused.
    Answers,
    /// An answer has every solution.
    Complete,
    /// An answer has no row that is no solution, and none too often.
    Sound,
    /// Rows have the columns that were asked for.
    Columns,
    /// Rows come in the order that ORDER BY gives.
    Order,
    /// Labels tell blank nodes apart, and stay the same where that is asked for or promised.
    BlankNodes,
    /// There is an estimate for each probe, and what it states as certain is true.
    Estimates,
    /// Calls end, also while other streams are left unread or after they were dropped.
    Progress,
}

/// A breach of the contract.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{rule:?}: {case}: {detail}")]
#[non_exhaustive]
pub struct Violation {
    /// The rule that was broken.
    pub rule: Rule,
    /// What the source was asked.
    pub case: String,
    /// What it did.
    pub detail: String,
}

/// A violation without its case.
pub(super) struct Breach(pub(super) Rule, pub(super) String);

pub(super) fn require(holds: bool, rule: Rule, detail: impl FnOnce() -> String) -> Result<(), Breach> {
    if holds { Ok(()) } else { Err(Breach(rule, detail())) }
}
