//! Strategies: the stages of planning that can be swapped, and the rules that use them.

use std::any::Any;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

pub use fedcore::Statistics;

use crate::cost::CostModel;
pub use crate::decompose::{
    Atomic, Decomposer, Hybrid, InterfaceAware, LocalJoins, PopularSources, Pruner, UnionOfJoins,
};
pub use crate::lookahead::{FromLikelyStarts, Lookahead};
pub use crate::order::{
    AlwaysBind, BoundJoins, Cheapest, CostAndLinks, FewestFreeVariables, FewestRequests, JoinOperator, JoinOrder,
    JoinOrderer, OperatorChoice, Rounds, SmallestFirst,
};
pub use crate::plan::{CardinalityEstimator, Counted, FanOut};
use crate::rules::{
    AggregateAtMembers, BindSilentServices, DecomposeBgps, DistributeOverUnions, EstimateSizes, FiltersToValues,
    FoldConstantFilters, JoinOnEquality, LimitSorts, MergeOptionals, MergeSubtrees, OrderJoins, PlanRule, PruneColumns,
    PushDownDistinct, PushDownFilters, PushDownSubtrees, SortIncrementally, Stages,
};

/// A list of [rules](crate::rules), and the stages that they call. Start from a named strategy and
/// replace what you like.
///
/// ```
/// use fedplan::Strategy;
/// use fedplan::rules::MergeOptionals;
/// use fedplan::strategy::InterfaceAware;
///
/// let strategy = Strategy::adaptive().with_decomposer(InterfaceAware).without_rule::<MergeOptionals>();
/// assert_eq!(strategy.rules().len(), Strategy::adaptive().rules().len() - 1);
/// ```
#[derive(Clone)]
pub struct Strategy {
    name: &'static str,
    stages: Stages,
    rules: Vec<Arc<dyn PlanRule>>,
}

impl Strategy {
    /// The default: members get the largest subtrees that they can answer, and joins run in rounds.
    pub fn adaptive() -> Self {
        let rules: Vec<Arc<dyn PlanRule>> = vec![
            Arc::new(PushDownSubtrees),
            Arc::new(FoldConstantFilters),
            Arc::new(FiltersToValues),
            Arc::new(DecomposeBgps),
            Arc::new(MergeSubtrees),
            Arc::new(PushDownFilters),
            Arc::new(DistributeOverUnions),
            Arc::new(PruneColumns),
            Arc::new(EstimateSizes),
            Arc::new(MergeOptionals),
            Arc::new(JoinOnEquality),
            Arc::new(BindSilentServices),
            Arc::new(AggregateAtMembers),
            Arc::new(OrderJoins),
            Arc::new(PushDownDistinct),
            Arc::new(LimitSorts),
            Arc::new(SortIncrementally),
        ];
        Self { name: "adaptive", stages: Stages::default(), rules }
    }

    /// Heling and Acosta's planner over single patterns.
    pub fn atomic() -> Self {
        Self { name: "atomic", ..Self::adaptive() }
            .without_lookahead()
            .with_statistics(Statistics::GroupCounts)
            .with_estimator(Counted)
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
            .with_statistics(Statistics::Counts)
            .with_decomposer(Hybrid)
            .with_orderer(CostAndLinks)
            .with_operator_choice(AlwaysBind)
    }

    /// FedX: selection by ASK, exclusive groups, an order by free variables, and bound joins of 25.
    pub fn fedx() -> Self {
        Self { name: "fedx", ..Self::interface_aware() }
            .with_statistics(Statistics::Relevance)
            .with_orderer(FewestFreeVariables)
            .with_operator_choice(BoundJoins::default())
    }

    /// FedUP: a union of FedX's joins, over the combinations of members that a summary or the probes allow.
    pub fn fedup() -> Self {
        Self { name: "fedup", ..Self::fedx() }.with_statistics(Statistics::Prefixes).with_decomposer(UnionOfJoins)
    }

    /// All named strategies.
    pub fn all() -> Vec<Self> {
        vec![
            Self::adaptive(),
            Self::atomic(),
            Self::interface_aware(),
            Self::pruned(),
            Self::hybrid(),
            Self::fedx(),
            Self::fedup(),
        ]
    }

    /// The name of the bundle that it started from.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Says what source selection should find out.
    #[must_use]
    pub fn with_statistics(mut self, statistics: Statistics) -> Self {
        self.stages.statistics = statistics;
        self
    }

    /// Guesses the joins that travel with the probes.
    #[must_use]
    pub fn with_lookahead(mut self, lookahead: impl Lookahead) -> Self {
        self.stages.lookahead = Some(Arc::new(lookahead));
        self
    }

    /// Sends no join before the query is planned.
    #[must_use]
    pub fn without_lookahead(mut self) -> Self {
        self.stages.lookahead = None;
        self
    }

    /// Drops members before a pattern is decomposed.
    #[must_use]
    pub fn with_pruner(mut self, pruner: impl Pruner) -> Self {
        self.stages.pruner = Some(Arc::new(pruner));
        self
    }

    /// Groups patterns into subqueries.
    #[must_use]
    pub fn with_decomposer(mut self, decomposer: impl Decomposer) -> Self {
        self.stages.decomposer = Arc::new(decomposer);
        self
    }

    /// Guesses the size of each subquery.
    #[must_use]
    pub fn with_estimator(mut self, estimator: impl CardinalityEstimator) -> Self {
        self.stages.estimator = Arc::new(estimator);
        self
    }

    /// Orders the operands of each join.
    #[must_use]
    pub fn with_orderer(mut self, orderer: impl JoinOrderer) -> Self {
        self.stages.orderer = Arc::new(orderer);
        self
    }

    /// Chooses the operator for each join of a fixed order.
    #[must_use]
    pub fn with_operator_choice(mut self, operators: impl OperatorChoice) -> Self {
        self.stages.operator_choice = Arc::new(operators);
        self
    }

    /// Whether a member gets more than the decomposer's parts and their filters: OPTIONAL, UNION,
    /// paths, aggregates, modifiers. What it gets that way is not shown to the other stages.
    #[must_use]
    pub fn with_pushdown(self, pushes_down: bool) -> Self {
        let without = self
            .without_rule::<PushDownSubtrees>()
            .without_rule::<MergeSubtrees>()
            .without_rule::<DistributeOverUnions>()
            .without_rule::<MergeOptionals>()
            .without_rule::<FiltersToValues>()
            .without_rule::<AggregateAtMembers>()
            .without_rule::<SortIncrementally>();
        if !pushes_down {
            return without;
        }
        without
            .with_rule_at(0, PushDownSubtrees)
            .with_rule_before::<PushDownFilters>(MergeSubtrees)
            .with_rule_before::<PruneColumns>(DistributeOverUnions)
            .with_rule_before::<DecomposeBgps>(FiltersToValues)
            .with_rule_before::<JoinOnEquality>(MergeOptionals)
            .with_rule_before::<OrderJoins>(AggregateAtMembers)
            .with_rule(SortIncrementally)
    }

    /// Puts a price on requests, keys and rows, for the planner and for the running joins.
    #[must_use]
    pub fn with_cost_model(mut self, cost_model: impl CostModel) -> Self {
        self.stages.cost_model = Arc::new(cost_model);
        self
    }

    /// Its stages.
    pub fn stages(&self) -> &Stages {
        &self.stages
    }

    /// Its rules, in the order in which they are applied.
    pub fn rules(&self) -> &[Arc<dyn PlanRule>] {
        &self.rules
    }

    /// Adds a rule after all others, where it sees the finished plan.
    #[must_use]
    pub fn with_rule(self, rule: impl PlanRule) -> Self {
        let end = self.rules.len();
        self.with_rule_at(end, rule)
    }

    /// Adds a rule before the first of type `Next`, or after all others if there is none.
    #[must_use]
    pub fn with_rule_before<Next: PlanRule>(self, rule: impl PlanRule) -> Self {
        let index = self.rules.iter().position(is_of_type::<Next>).unwrap_or(self.rules.len());
        self.with_rule_at(index, rule)
    }

    /// Removes the rules of this type.
    #[must_use]
    pub fn without_rule<Removed: PlanRule>(mut self) -> Self {
        self.rules.retain(|rule| !is_of_type::<Removed>(rule));
        self
    }

    /// Replaces all rules.
    #[must_use]
    pub fn with_rules(self, rules: impl IntoIterator<Item = Arc<dyn PlanRule>>) -> Self {
        Self { rules: rules.into_iter().collect(), ..self }
    }

    fn with_rule_at(mut self, index: usize, rule: impl PlanRule) -> Self {
        self.rules.insert(index, Arc::new(rule));
        self
    }
}

fn is_of_type<T: PlanRule>(rule: &Arc<dyn PlanRule>) -> bool {
    (rule.as_ref() as &dyn Any).is::<T>()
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::plan;

    #[test]
    fn each_strategy_has_its_plan() {
        let query = "SELECT ?title ?name ?price { ?book :title ?title ; :by ?who ; :year ?year ; :tag ?tag . ?who :name ?name . \
            ?offer :stock ?book ; :price ?price FILTER(?year > 1900) }";
        for strategy in Strategy::all() {
            insta::assert_snapshot!(strategy.name(), plan(strategy.clone(), query).1.to_string());
        }
    }

    #[test]
    fn pushdown_comes_back_in_its_places() {
        let names = |strategy: Strategy| strategy.rules().iter().map(|rule| rule.name()).collect::<Vec<_>>();
        assert_eq!(names(Strategy::atomic().with_pushdown(true)), names(Strategy::adaptive()));
        assert_eq!(names(Strategy::atomic()).len(), 10);
    }

    #[test]
    fn the_cost_model_steers_the_planner() {
        #[derive(Debug)]
        struct CostlyKeys;

        impl CostModel for CostlyKeys {
            fn cost(&self, workload: &crate::Workload) -> crate::Forecast {
                let usual = crate::NetworkCosts.cost(workload);
                crate::Forecast { work: usual.work + workload.keys, ..usual }
            }
        }

        let by_cost = Strategy::atomic().with_orderer(Cheapest).with_operator_choice(Cheapest);
        let text = |strategy| plan(strategy, "SELECT * { ?book :year ?year ; :title ?title }").1.to_string();
        assert!(text(by_cost.clone()).contains("BindJoin"));
        assert!(text(by_cost.with_cost_model(CostlyKeys)).contains("HashJoin"));
    }
}
