//! What a source says about a pattern before it is asked for it.

use oxrdf::Variable;
use spargebra::term::QuadPattern;

use crate::{Batch, Reach};

/// A question about one pattern. All but the count is optional: a source gives what is cheap.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Probe {
    /// The pattern, with variables in place of blank nodes.
    pub pattern: QuadPattern,
    /// Counting may stop here.
    pub cap: u64,
    /// If the pattern has no more rows than this, they are wanted too.
    pub rows: usize,
    /// The variables whose number of distinct values is wanted.
    pub distinct: Vec<Variable>,
    /// The variables whose [`Reach`] is wanted.
    pub reach: Vec<Variable>,
}

impl Probe {
    /// Asks for a count up to 1,000 and nothing else.
    pub fn new(pattern: QuadPattern) -> Self {
        Self { pattern, cap: 1000, rows: 0, distinct: Vec::new(), reach: Vec::new() }
    }
}

/// How many solutions a pattern has at a source.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Count {
    /// Just so many. Only `Exact(0)` keeps a source from being asked.
    Exact(u64),
    /// Counting stopped here.
    AtLeast(u64),
    /// A guess, which may be far out either way.
    About(u64),
    /// Nothing is known.
    #[default]
    Unknown,
}

impl Count {
    /// The number, however sure it is.
    pub fn value(self) -> Option<u64> {
        match self {
            Self::Exact(count) | Self::AtLeast(count) | Self::About(count) => Some(count),
            Self::Unknown => None,
        }
    }
}

/// The values that one variable of a pattern takes at a source.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Spread {
    /// The variable.
    pub variable: Variable,
    /// About how many rows each value has.
    pub fan_out: Option<f64>,
    /// A set that holds all the values. Members are skipped by it, so it is never a guess.
    pub reach: Option<Reach>,
}

impl Spread {
    /// What is known of `variable`.
    pub fn new(variable: Variable, fan_out: Option<f64>, reach: Option<Reach>) -> Self {
        Self { variable, fan_out, reach }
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
    /// What is known of single variables.
    pub spreads: Vec<Spread>,
}

impl Estimate {
    /// A count alone.
    pub fn new(count: Count) -> Self {
        Self { count, ..Self::default() }
    }

    /// The estimate of a pattern whose solutions are all at hand.
    pub fn from_rows(rows: Batch) -> Self {
        Self { count: Count::Exact(rows.len() as u64), rows: Some(rows), spreads: Vec::new() }
    }

    /// Adds what is known of one variable.
    #[must_use]
    pub fn with_spread(mut self, spread: Spread) -> Self {
        self.spreads.push(spread);
        self
    }

    /// Whether the source certainly has no solution.
    pub fn is_empty(&self) -> bool {
        self.count == Count::Exact(0)
    }

    /// What is known of one variable.
    pub fn spread(&self, variable: &Variable) -> Option<&Spread> {
        self.spreads.iter().find(|spread| spread.variable == *variable)
    }
}
