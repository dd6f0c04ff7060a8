//! What an operator is told by the one above it.

use std::sync::Arc;

use fedplan::Plan;
use oxrdf::Variable;

use crate::rows::Table;

/// How many of a plan's rows will be read.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Demand {
    /// All of them.
    #[default]
    All,
    /// Probably about so many, so reading far ahead is a waste. All rows must still come if they are read.
    About(usize),
    /// No more than so many, so the plan may stop there.
    AtMost(usize),
}

impl Demand {
    /// The number of rows, if not all are read.
    pub fn rows(self) -> Option<usize> {
        match self {
            Self::All => None,
            Self::About(rows) | Self::AtMost(rows) => Some(rows),
        }
    }

    /// The number of rows after which the plan may stop.
    pub fn limit(self) -> Option<usize> {
        if let Self::AtMost(rows) = self { Some(rows) } else { None }
    }

    /// The same number as a guess, for the input of an operator that may drop rows.
    #[must_use]
    pub fn as_guess(self) -> Self {
        self.rows().map_or(Self::All, Self::About)
    }
}

/// How often a plan is evaluated in one execution.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Repetition {
    #[default]
    Once,
    /// Once without keys, to keep its rows; it may also be evaluated with keys.
    Cached,
    Repeated,
}

/// What an operator is told by the one above it: which rows are wanted, and how many.
///
/// Derive the input for each of your own inputs from the one that you get, since it also carries
/// the rows of an enclosing EXISTS.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Input {
    keys: Option<Arc<Table>>,
    demand: Demand,
    repetition: Repetition,
    outer_rows: Option<Arc<Table>>,
    upcoming: Vec<Arc<Plan>>,
    is_streamed: bool,
    is_confidential: bool,
}

impl Input {
    /// Distinct rows without unbound cells. Only the solutions that agree with one of them are
    /// wanted. The caller drops all others, so an operator may ignore the keys.
    pub fn keys(&self) -> Option<&Arc<Table>> {
        self.keys.as_ref()
    }

    /// Replaces the keys.
    pub fn with_keys(self, keys: Option<Arc<Table>>) -> Self {
        Self { keys, ..self }
    }

    /// How many rows will be read.
    pub fn demand(&self) -> Demand {
        self.demand
    }

    /// Replaces the demand.
    pub fn with_demand(self, demand: Demand) -> Self {
        Self { demand, ..self }
    }

    /// The input for a plan whose rows the operator may drop, so that a limit no longer holds for it.
    pub fn without_limit(&self) -> Self {
        self.clone().with_demand(self.demand.as_guess())
    }

    /// The input for a plan that the operator reads to its end.
    pub fn for_all_rows(&self) -> Self {
        self.clone().with_demand(Demand::All).with_upcoming(Vec::new())
    }

    /// The input that asks `plan` for the join partners of `rows`. Its keys are their values for the
    /// variables that narrow the plan. It may be used again and again, for one chunk of rows after another.
    pub fn for_partners_of(&self, rows: &Table, plan: &Plan) -> Self {
        let mut variables = rows.bound_variables();
        variables.retain(|variable| plan.keyable().contains(variable));
        self.for_all_rows().with_keys(distinct_keys(rows, &variables)).repeated()
    }

    /// Says that the plan may be evaluated more than once. Without keys its rows are then kept, so
    /// that each evaluation gives the same ones and only the first costs requests.
    pub fn repeated(self) -> Self {
        Self { repetition: Repetition::Repeated, ..self }
    }

    /// Says that the plan is evaluated with keys too. Unlike [`repeated`](Self::repeated), it keeps no rows.
    pub fn also_with_keys(self) -> Self {
        if self.repetition == Repetition::Once { Self { repetition: Repetition::Cached, ..self } } else { self }
    }

    /// Whether this is certainly the only evaluation of the plan.
    pub fn is_only_evaluation(&self) -> bool {
        self.keys.is_none() && self.repetition == Repetition::Once
    }

    /// The rows that the enclosing EXISTS tests.
    pub fn outer_rows(&self) -> Option<&Arc<Table>> {
        self.outer_rows.as_ref()
    }

    /// Plans that will get their keys from this plan's rows. [Prefetching](super::Execution::prefetch)
    /// them saves a round of requests.
    pub fn upcoming(&self) -> &[Arc<Plan>] {
        &self.upcoming
    }

    /// Replaces those plans.
    pub fn with_upcoming(self, upcoming: Vec<Arc<Plan>>) -> Self {
        Self { upcoming, ..self }
    }

    /// Whether the operator's rows only pass through to the reader of the answer. Nothing above keeps or
    /// compares their ids, so their terms may be [leased](crate::rows::TermLease). The execution sets this anew for each node.
    pub fn is_streamed(&self) -> bool {
        self.is_streamed
    }

    /// Whether its keys or outer rows may rest on the values of a confidential member. The execution sets this.
    pub fn is_confidential(&self) -> bool {
        self.is_confidential
    }

    pub(crate) fn with_confidential(self, is_confidential: bool) -> Self {
        Self { is_confidential: is_confidential && (self.keys.is_some() || self.outer_rows.is_some()), ..self }
    }

    pub(crate) fn with_streaming(self, is_streamed: bool) -> Self {
        Self { is_streamed, ..self }
    }

    pub(super) fn for_cache() -> Self {
        Self { repetition: Repetition::Cached, ..Self::default() }
    }

    /// The input for the pattern of an EXISTS or a LATERAL, which is evaluated for these rows.
    pub fn for_outer_rows(outer_rows: Table) -> Self {
        Self { outer_rows: Some(Arc::new(outer_rows)), ..Self::default() }.repeated()
    }

    pub(super) fn is_repeated_without_keys(&self) -> bool {
        self.keys.is_none() && self.repetition == Repetition::Repeated
    }

    /// Drops the columns of the keys that do not narrow the plan.
    pub(super) fn fitted_to(mut self, plan: &Plan) -> Self {
        let is_usable = |variable: &Variable| plan.keyable().contains(variable);
        if let Some(all) = self.keys.take_if(|keys| !keys.variables().iter().all(is_usable)) {
            let usable: Vec<Variable> =
                all.variables().iter().filter(|variable| is_usable(variable)).cloned().collect();
            self.keys = distinct_keys(&all, &usable);
        }
        // Some of the first rows may agree with no key.
        if self.keys.is_some() {
            self.demand = self.demand.as_guess();
        }
        self
    }
}

fn distinct_keys(rows: &Table, variables: &[Variable]) -> Option<Arc<Table>> {
    (!variables.is_empty()).then(|| Arc::new(rows.distinct(variables)))
}
