//! What a source did wrong.

/// One rule of the contract of [`Source`](crate::Source).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SourceRule {
    /// A subquery in the source's language is answered, not refused.
    Answers,
    /// An answer has every solution.
    Complete,
    /// Every row of an answer is a solution, and none occurs too often.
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
    pub rule: SourceRule,
    /// What the source was asked.
    pub case: String,
    /// What it did.
    pub detail: String,
}

/// A broken rule and what the source did. It becomes a [`Violation`] when the name of the case is
/// added.
pub(super) struct RuleFailure(pub(super) SourceRule, pub(super) String);

pub(super) fn require(holds: bool, rule: SourceRule, detail: impl FnOnce() -> String) -> Result<(), RuleFailure> {
    if holds { Ok(()) } else { Err(RuleFailure(rule, detail())) }
}
