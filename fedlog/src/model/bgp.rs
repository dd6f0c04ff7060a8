//! The results of deduction: basic graph patterns and their joins.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;
use spargebra::term::{TermPattern, TriplePattern};

/// A basic graph pattern that a client asked.
///
/// The order of the patterns and the names of the variables depend only on the structure of the
/// BGP, so equal BGPs have equal `patterns`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct DeducedBgp {
    /// The triple patterns, connected by their variables or by a constant subject.
    pub patterns: Vec<TriplePattern>,
    /// The evidence for each shared variable.
    pub joins: Vec<Join>,
    /// How often it was asked.
    pub count: u64,
    /// The URLs that got its requests.
    pub providers: BTreeSet<String>,
    /// The clients that asked it, if the analyzer [keeps them](crate::Analyzer::with_clients).
    pub clients: BTreeSet<String>,
}

/// Two positions in a BGP that hold the same variable, and the evidence for that.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Join {
    /// An index into the patterns, and a position in it. In a nested loop, the outer side.
    pub from: (usize, TriplePosition),
    /// The other side.
    pub to: (usize, TriplePosition),
    /// How the client joined them.
    pub kind: JoinKind,
    /// The strength of the evidence, from 0 to 1. It ranks joins and is not a probability.
    pub confidence: f64,
}

/// A position in a triple pattern.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum TriplePosition {
    /// The first term of the pattern.
    Subject,
    /// The second term of the pattern.
    Predicate,
    /// The third term of the pattern.
    Object,
}

impl TriplePosition {
    pub(crate) const ALL: [Self; 3] = [Self::Subject, Self::Predicate, Self::Object];
}

/// How a join was carried out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum JoinKind {
    /// Both patterns came in one subquery.
    ExclusiveGroup,
    /// Values from one side's answers came back in the other's requests.
    NestedLoop,
    /// Both sides were fetched separately, and their answers share values.
    SymmetricHash,
    /// Both patterns often occur close together in time. Only MINEPI and WINEPI deduce this kind.
    Episode,
    /// A [method of the user's](crate::DeductionMethod) has found it.
    Other,
}

impl fmt::Display for JoinKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ExclusiveGroup => "exclusive group",
            Self::NestedLoop => "nested loop",
            Self::SymmetricHash => "symmetric hash",
            Self::Episode => "episode",
            Self::Other => "other",
        })
    }
}

pub(crate) fn terms(pattern: &TriplePattern) -> [TermPattern; 3] {
    [pattern.subject.clone(), pattern.predicate.clone().into(), pattern.object.clone()]
}

/// Formats a pattern without the names of its variables.
pub(crate) fn anonymous(pattern: &TriplePattern) -> String {
    let text = |term| match term {
        TermPattern::Variable(_) | TermPattern::BlankNode(_) => "?".to_owned(),
        constant => constant.to_string(),
    };
    terms(pattern).map(text).join(" ")
}

/// A description of a join that can be compared between different BGPs.
pub(crate) type JoinKey = [(String, TriplePosition); 2];

pub(crate) fn join_key(patterns: &[TriplePattern], sides: [(usize, TriplePosition); 2]) -> JoinKey {
    let mut key = sides.map(|(pattern, position)| (anonymous(&patterns[pattern]), position));
    key.sort();
    key
}
