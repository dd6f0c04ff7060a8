//! How close deduced BGPs are to the true ones.

use std::collections::HashSet;
use std::hash::Hash;

use spargebra::term::{TermPattern, TriplePattern};

use crate::TriplePosition;
use crate::model::bgp::{JoinKey, anonymous, join_key, terms};

/// Precision and recall, without regard to the names of variables. Each is 1 if there is nothing
/// to get wrong, except that deducing nothing where there is something has precision 0.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The share of what was deduced that is true.
    pub precision: f64,
    /// The share of what is true that was deduced.
    pub recall: f64,
}

impl Score {
    /// Compares the sets of triple patterns.
    pub fn of_patterns(truth: &[impl AsRef<[TriplePattern]>], deduced: &[impl AsRef<[TriplePattern]>]) -> Self {
        let wanted = truth.iter().flat_map(AsRef::as_ref).map(anonymous).collect();
        Self::of(&wanted, &deduced.iter().flat_map(AsRef::as_ref).map(anonymous).collect())
    }

    /// Compares the sets of joins: all pairs of patterns in one BGP that share a variable, with
    /// its position in each.
    pub fn of_joins(truth: &[impl AsRef<[TriplePattern]>], deduced: &[impl AsRef<[TriplePattern]>]) -> Self {
        let wanted = truth.iter().flat_map(|bgp| joins(bgp.as_ref())).collect();
        Self::of(&wanted, &deduced.iter().flat_map(|bgp| joins(bgp.as_ref())).collect())
    }

    fn of<T: Eq + Hash>(wanted: &HashSet<T>, found: &HashSet<T>) -> Self {
        let right = wanted.intersection(found).count() as f64;
        Self {
            precision: if found.is_empty() { f64::from(wanted.is_empty()) } else { right / found.len() as f64 },
            recall: if wanted.is_empty() { 1.0 } else { right / wanted.len() as f64 },
        }
    }
}

impl AsRef<[TriplePattern]> for crate::DeducedBgp {
    fn as_ref(&self) -> &[TriplePattern] {
        &self.patterns
    }
}

fn joins(patterns: &[TriplePattern]) -> Vec<JoinKey> {
    let mut places = Vec::new();
    for (index, pattern) in patterns.iter().enumerate() {
        let variables = terms(pattern).into_iter().zip(TriplePosition::ALL);
        let variables =
            variables.filter(|(term, _)| matches!(term, TermPattern::Variable(_) | TermPattern::BlankNode(_)));
        places.extend(variables.map(|(term, position)| (term, (index, position))));
    }
    let mut joins = Vec::new();
    for (number, (term, a)) in places.iter().enumerate() {
        let partners = places[..number].iter().filter(|(other, b)| other == term && patterns[a.0] != patterns[b.0]);
        joins.extend(partners.map(|(_, b)| join_key(patterns, [*a, *b])));
    }
    joins
}
