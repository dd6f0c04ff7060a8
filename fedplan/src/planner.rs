//! From a logical plan and a selection to a plan that can run.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use fedcore::{Federation, MemberId, Selection};
use oxrdf::{NamedNode, Variable};

use crate::cost::{CostModel, NetworkCosts};
use crate::decompose::BgpPlan;
use crate::interrupt::Interrupt;
use crate::logical::LogicalPlan;
use crate::plan::Plan;
use crate::rules::PlanningFacts;
use crate::strategy::Strategy;

/// A plan that can run, and how it came about.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PhysicalPlan {
    /// The top operator. Its columns need not be those of the answer.
    pub root: Arc<Plan>,
    /// The columns of the answer.
    pub variables: Vec<Variable>,
    /// How each basic graph pattern was decomposed.
    pub bgps: Vec<BgpPlan>,
    /// The model by which its adaptive joins are ordered.
    pub cost_model: Arc<dyn CostModel>,
    /// The rules that changed the plan, in order.
    pub rewrites: Vec<Rewrite>,
}

impl PhysicalPlan {
    /// A plan that was put together by hand. The answer has all columns of `root`.
    pub fn new(root: Arc<Plan>) -> Self {
        let variables = root.variables().to_vec();
        Self { root, variables, bgps: Vec::new(), cost_model: Arc::new(NetworkCosts), rewrites: Vec::new() }
    }
}

/// What one rule did to a whole plan.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Rewrite {
    /// The rule's name.
    pub rule: &'static str,
    /// The plan that it was given.
    pub before: Arc<Plan>,
    /// The plan that it made.
    pub after: Arc<Plan>,
}

/// Applies the rules of a strategy to a logical plan.
#[derive(Debug, Clone)]
pub struct Planner<'a> {
    federation: &'a Federation,
    selection: &'a Selection,
    strategy: Strategy,
    latencies: HashMap<MemberId, Duration>,
    local_functions: HashSet<NamedNode>,
    interrupt: Interrupt,
}

impl<'a> Planner<'a> {
    /// A planner with the default strategy. `selection` covers the plan's [`bgps`](LogicalPlan::bgps).
    pub fn new(federation: &'a Federation, selection: &'a Selection) -> Self {
        Self {
            federation,
            selection,
            strategy: Strategy::default(),
            latencies: HashMap::new(),
            local_functions: HashSet::new(),
            interrupt: Interrupt::default(),
        }
    }

    /// Sets the strategy.
    #[must_use]
    pub fn with_strategy(self, strategy: Strategy) -> Self {
        Self { strategy, ..self }
    }

    /// Sets the round trips that have been measured.
    #[must_use]
    pub fn with_latencies(self, latencies: impl IntoIterator<Item = (MemberId, Duration)>) -> Self {
        Self { latencies: latencies.into_iter().collect(), ..self }
    }

    /// Names the custom functions that members do not have.
    #[must_use]
    pub fn with_local_functions(self, functions: impl IntoIterator<Item = NamedNode>) -> Self {
        Self { local_functions: functions.into_iter().collect(), ..self }
    }

    /// Sets a flag that makes the planner stop soon. The plan is then unfinished, and may not run.
    #[must_use]
    pub fn with_interrupt(self, interrupt: Interrupt) -> Self {
        Self { interrupt, ..self }
    }

    /// Makes the plan.
    pub fn plan(&self, logical: &LogicalPlan<'_>) -> PhysicalPlan {
        let stages = self.strategy.stages();
        let facts = PlanningFacts {
            federation: self.federation,
            selection: self.selection,
            stages,
            latencies: &self.latencies,
            local_functions: &self.local_functions,
            variables: &logical.query.names,
            interrupt: &self.interrupt,
            algebra: &logical.algebra,
        };
        let variables = logical.query.variables().to_vec();
        let needed = variables.iter().cloned().collect();
        let bgps = RefCell::default();
        let mut root = Arc::clone(logical.root());
        let mut rewrites = Vec::new();
        for rule in self.strategy.rules().iter().take_while(|_| !self.interrupt.is_raised()) {
            let after = facts.apply(rule.as_ref(), &root, &needed, &bgps);
            if !Arc::ptr_eq(&root, &after) {
                let before = std::mem::replace(&mut root, Arc::clone(&after));
                rewrites.push(Rewrite { rule: rule.name(), before, after });
            }
        }
        PhysicalPlan { root, variables, bgps: bgps.into_inner(), cost_model: Arc::clone(&stages.cost_model), rewrites }
    }
}
