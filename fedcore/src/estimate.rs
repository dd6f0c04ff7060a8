//! Cardinality estimates, which a source gives for a pattern before the pattern is evaluated.

use std::sync::Arc;

use oxrdf::Variable;
use spargebra::term::QuadPattern;

use crate::subquery::Continuation;
use crate::walk::WalkedEdges;
use crate::{Batch, IriPrefixes, Walk};

/// A request for statistics about one pattern. Everything but the count is optional, and a source
/// returns only what it can find out cheaply.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Probe {
    /// The pattern, with variables in place of blank nodes.
    pub pattern: QuadPattern,
    /// The source may stop counting when it reaches this number.
    pub cap: u64,
    /// If the pattern has at most this many rows, the rows themselves are wanted too.
    pub rows: usize,
    /// The variables whose number of distinct values is wanted.
    pub distinct: Vec<Variable>,
    /// The variables whose [`IriPrefixes`] is wanted.
    pub iri_prefixes: Vec<Variable>,
    /// Walks that begin with this pattern, and that the query is likely to take. A source may follow
    /// them in the same request, and return what it finds as [`Estimate::edges`].
    pub walks: Vec<Walk>,
}

impl Probe {
    /// Creates a probe that asks only for a count, capped at 1,000.
    pub fn new(pattern: QuadPattern) -> Self {
        Self { pattern, cap: 1000, rows: 0, distinct: Vec::new(), iri_prefixes: Vec::new(), walks: Vec::new() }
    }
}

/// How many solutions a pattern has at a source.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Count {
    /// There are exactly this many. Only `Exact(0)` lets the engine skip a source.
    Exact(u64),
    /// Counting stopped at this number, so there may be more.
    AtLeast(u64),
    /// This is a guess, which may be far too high or too low.
    About(u64),
    /// Nothing is known.
    #[default]
    Unknown,
}

impl Count {
    /// Returns the number, whether it is exact, a lower bound or a guess.
    pub fn value(self) -> Option<u64> {
        match self {
            Self::Exact(count) | Self::AtLeast(count) | Self::About(count) => Some(count),
            Self::Unknown => None,
        }
    }

    /// Returns the count of both together. They may have solutions in common, so it is never exact.
    #[must_use]
    pub fn plus(self, other: Self) -> Self {
        match self.value().zip(other.value()).map(|(a, b)| a.saturating_add(b)) {
            Some(sum) if matches!(self, Self::AtLeast(_)) || matches!(other, Self::AtLeast(_)) => Self::AtLeast(sum),
            Some(sum) => Self::About(sum),
            None => Self::Unknown,
        }
    }
}

/// Statistics about the values that one variable of a pattern takes at a source.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct VariableStats {
    /// The variable.
    pub variable: Variable,
    /// The approximate number of rows for each distinct value.
    pub fan_out: Option<f64>,
    /// A set that contains all the values. The engine uses it to skip members, so it must never be
    /// a guess.
    pub iri_prefixes: Option<IriPrefixes>,
}

impl VariableStats {
    /// Creates the statistics of `variable`.
    pub fn new(variable: Variable, fan_out: Option<f64>, iri_prefixes: Option<IriPrefixes>) -> Self {
        Self { variable, fan_out, iri_prefixes }
    }
}

/// The answer to a [`Probe`].
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The number of solutions.
    pub count: Count,
    /// All solutions, with the pattern's variables in order of appearance as columns.
    pub rows: Option<Batch>,
    /// Statistics about individual variables.
    pub variable_stats: Vec<VariableStats>,
    /// What walks have found. A source gives those of the probe's walks. A selector moves each to the
    /// patterns that it has rows of.
    pub edges: Vec<Arc<WalkedEdges>>,
    /// Where the source's reading of the pattern has stopped. It comes back in [`Subquery::continuation`](crate::Subquery::continuation).
    pub continuation: Option<Continuation>,
}

impl Estimate {
    /// Creates an estimate that has only a count.
    pub fn new(count: Count) -> Self {
        Self { count, ..Self::default() }
    }

    /// Creates an exact estimate from all the solutions of a pattern.
    pub fn from_rows(rows: Batch) -> Self {
        Self { count: Count::Exact(rows.len() as u64), rows: Some(rows), ..Self::default() }
    }

    /// Adds the statistics of one variable.
    #[must_use]
    pub fn with_stats(mut self, stats: VariableStats) -> Self {
        self.variable_stats.push(stats);
        self
    }

    /// Returns whether the source certainly has no solution.
    pub fn is_empty(&self) -> bool {
        self.count == Count::Exact(0)
    }

    /// Returns the statistics of one variable, if there are any.
    pub fn stats(&self, variable: &Variable) -> Option<&VariableStats> {
        self.variable_stats.iter().find(|stats| stats.variable == *variable)
    }
}
