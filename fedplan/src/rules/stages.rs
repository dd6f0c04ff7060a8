//! The exchangeable algorithms that rules call.

use std::sync::Arc;

use fedcore::Statistics;

use crate::cost::{CostModel, NetworkCosts};
use crate::decompose::{Decomposer, LocalJoins, Pruner};
use crate::lookahead::{FromLikelyStarts, Lookahead};
use crate::order::{FewestRequests, JoinOrderer, OperatorChoice, Rounds};
use crate::plan::{CardinalityEstimator, FanOut};

/// The stages of a [`Strategy`](crate::Strategy), as a rule sees them.
#[derive(Clone)]
#[non_exhaustive]
pub struct Stages {
    /// What source selection is asked to find out.
    pub statistics: Statistics,
    /// Guesses the joins that travel with the probes.
    pub lookahead: Option<Arc<dyn Lookahead>>,
    /// Drops members before a pattern is decomposed.
    pub pruner: Option<Arc<dyn Pruner>>,
    /// Groups patterns into subqueries.
    pub decomposer: Arc<dyn Decomposer>,
    /// Guesses the size of each subquery.
    pub estimator: Arc<dyn CardinalityEstimator>,
    /// Puts a price on requests, keys and rows.
    pub cost_model: Arc<dyn CostModel>,
    /// Orders the operands of each join.
    pub orderer: Arc<dyn JoinOrderer>,
    /// Chooses the operator for each join of a fixed order.
    pub operator_choice: Arc<dyn OperatorChoice>,
}

impl Default for Stages {
    fn default() -> Self {
        Self {
            statistics: Statistics::default(),
            lookahead: Some(Arc::new(FromLikelyStarts)),
            pruner: None,
            decomposer: Arc::new(LocalJoins),
            estimator: Arc::new(FanOut),
            cost_model: Arc::new(NetworkCosts),
            orderer: Arc::new(Rounds),
            operator_choice: Arc::new(FewestRequests::default()),
        }
    }
}
