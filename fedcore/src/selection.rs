//! The result of source selection: which members may match which patterns.

use std::collections::HashMap;

use spargebra::term::QuadPattern;

use crate::{Estimate, MemberId};

/// A member that may match a pattern.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// The member.
    pub member: MemberId,
    /// What is known of its matches.
    pub estimate: Estimate,
}

/// The result of source selection. For each pattern, it lists members that together hold all its
/// matches.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Selection {
    candidates: HashMap<QuadPattern, Vec<Candidate>>,
    groups: HashMap<(Vec<QuadPattern>, MemberId), u64>,
}

impl Selection {
    /// Selects `member` for `pattern`, unless the estimate says that it has no match.
    pub fn insert(&mut self, pattern: &QuadPattern, member: MemberId, estimate: Estimate) {
        if estimate.is_empty() {
            return;
        }
        let candidates = self.candidates.entry(pattern.clone()).or_default();
        match candidates.binary_search_by_key(&member, |candidate| candidate.member) {
            Ok(at) => candidates[at].estimate = estimate,
            Err(at) => candidates.insert(at, Candidate { member, estimate }),
        }
    }

    /// Adds all that `other` selects.
    pub fn merge(&mut self, other: Self) {
        self.groups.extend(other.groups);
        for (pattern, candidates) in other.candidates {
            for candidate in candidates {
                self.insert(&pattern, candidate.member, candidate.estimate);
            }
        }
    }

    /// Records how many solutions the join of some patterns has at a member.
    pub fn set_group_count(&mut self, patterns: Vec<QuadPattern>, member: MemberId, count: u64) {
        self.groups.insert((patterns, member), count);
    }

    /// Returns that number, if it was counted.
    pub fn group_count(&self, patterns: &[QuadPattern], member: MemberId) -> Option<u64> {
        if self.groups.is_empty() { None } else { self.groups.get(&(patterns.to_vec(), member)).copied() }
    }

    /// Keeps the candidates that `keep` accepts.
    pub fn retain(&mut self, mut keep: impl FnMut(&QuadPattern, &Candidate) -> bool) {
        for (pattern, candidates) in &mut self.candidates {
            candidates.retain(|candidate| keep(pattern, candidate));
        }
    }

    /// Returns the members selected for a pattern, in the federation's order.
    pub fn candidates(&self, pattern: &QuadPattern) -> &[Candidate] {
        self.candidates.get(pattern).map_or(&[], Vec::as_slice)
    }

    /// Returns the estimate for a pattern at a member, if the member is selected for that pattern.
    pub fn estimate(&self, pattern: &QuadPattern, member: MemberId) -> Option<&Estimate> {
        let candidates = self.candidates(pattern);
        let at = candidates.binary_search_by_key(&member, |candidate| candidate.member).ok()?;
        Some(&candidates[at].estimate)
    }
}

/// What a planner wants source selection to find out. A selector may know more, or less.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Statistics {
    /// Whatever makes the query fastest: counts that stop early, and the rows of small patterns.
    #[default]
    Cheap,
    /// Only whether a member has a match, as ASK tells.
    Relevance,
    /// The exact count of each pattern.
    Counts,
    /// Those, and the count of each group of patterns that a member is sent.
    GroupCounts,
    /// The IRI prefixes of each variable that joins.
    Prefixes,
}
