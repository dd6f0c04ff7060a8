//! The stages of planning that can be swapped, and named bundles of them.

mod heling;
mod local_joins;
mod macina;
mod stages;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

pub use heling::{FewestRequests, InterfaceAware, PopularSources, SmallestFirst};
pub use local_joins::LocalJoins;
pub(crate) use local_joins::meeting;
pub use macina::{AlwaysBind, CostAndLinks, Hybrid};
pub use stages::{
    Atomic, CardinalityEstimator, Decomposer, FanOut, JoinOperator, JoinOrder, JoinOrderer, OperatorChoice, Pruner,
    Rounds,
};

/// A bundle of planning stages. Start from a named one and replace what you like.
#[derive(Clone)]
pub struct Strategy {
    name: &'static str,
    pub(crate) pruner: Option<Arc<dyn Pruner>>,
    pub(crate) decomposer: Arc<dyn Decomposer>,
    pub(crate) estimator: Arc<dyn CardinalityEstimator>,
    pub(crate) orderer: Arc<dyn JoinOrderer>,
    pub(crate) operators: Arc<dyn OperatorChoice>,
    pub(crate) pushes_down: bool,
}

impl Strategy {
    /// The default: members get the largest subtrees that they can answer, and joins run in rounds.
    pub fn adaptive() -> Self {
        Self {
            name: "adaptive",
            pruner: None,
            decomposer: Arc::new(LocalJoins),
            estimator: Arc::new(FanOut),
            orderer: Arc::new(Rounds),
            operators: Arc::new(FewestRequests::default()),
            pushes_down: true,
        }
    }

    /// Heling and Acosta's planner over single patterns.
    pub fn atomic() -> Self {
        Self { name: "atomic", ..Self::adaptive() }
            .with_decomposer(Atomic)
            .with_orderer(SmallestFirst)
            .with_pushdown(false)
    }

    /// Heling and Acosta's planner with their decomposer.
    pub fn interface_aware() -> Self {
        Self { name: "interface-aware", ..Self::atomic() }.with_decomposer(InterfaceAware)
    }

    /// Heling and Acosta's planner, decomposer and pruning. It may lose answers, and then says so.
    pub fn pruned() -> Self {
        Self { name: "pruned", ..Self::interface_aware() }.with_pruner(PopularSources)
    }

    /// Macina's rewrite into local and distributed joins, with the thesis's sorting and bind joins.
    pub fn hybrid() -> Self {
        Self { name: "hybrid", ..Self::atomic() }
            .with_decomposer(Hybrid)
            .with_orderer(CostAndLinks)
            .with_operator_choice(AlwaysBind)
    }

    /// All named strategies.
    pub fn all() -> Vec<Self> {
        vec![Self::adaptive(), Self::atomic(), Self::interface_aware(), Self::pruned(), Self::hybrid()]
    }

    /// The name of the bundle that it started from.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Drops members before a pattern is decomposed.
    #[must_use]
    pub fn with_pruner(self, pruner: impl Pruner) -> Self {
        Self { pruner: Some(Arc::new(pruner)), ..self }
    }

    /// Groups patterns into subqueries.
    #[must_use]
    pub fn with_decomposer(self, decomposer: impl Decomposer) -> Self {
        Self { decomposer: Arc::new(decomposer), ..self }
    }

    /// Guesses the size of each subquery.
    #[must_use]
    pub fn with_estimator(self, estimator: impl CardinalityEstimator) -> Self {
        Self { estimator: Arc::new(estimator), ..self }
    }

    /// Orders the operands of each join.
    #[must_use]
    pub fn with_orderer(self, orderer: impl JoinOrderer) -> Self {
        Self { orderer: Arc::new(orderer), ..self }
    }

    /// Chooses the operator for each join of a fixed order.
    #[must_use]
    pub fn with_operator_choice(self, operators: impl OperatorChoice) -> Self {
        Self { operators: Arc::new(operators), ..self }
    }

    /// Whether a member gets more than the decomposer's parts and their filters: OPTIONAL, UNION,
    /// paths, aggregates, modifiers. What it gets that way is not shown to the other stages.
    #[must_use]
    pub fn with_pushdown(self, pushes_down: bool) -> Self {
        Self { pushes_down, ..self }
    }
}

impl Default for Strategy {
    fn default() -> Self {
        Self::adaptive()
    }
}

impl fmt::Debug for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Strategy").field(&self.name).finish()
    }
}

/// A name that no strategy has.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("no strategy is named {0:?}; there are {names}", names = Strategy::all().iter().map(Strategy::name).collect::<Vec<_>>().join(", "))]
pub struct UnknownStrategy(String);

impl FromStr for Strategy {
    type Err = UnknownStrategy;

    fn from_str(name: &str) -> Result<Self, UnknownStrategy> {
        let found = Self::all().into_iter().find(|strategy| strategy.name.eq_ignore_ascii_case(name));
        found.ok_or_else(|| UnknownStrategy(name.to_owned()))
    }
}
