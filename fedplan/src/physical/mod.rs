//! From a logical plan and a selection to a plan that can run.

mod accesses;
mod hybrid;
mod joins;
mod locality;
mod needs;
mod optionals;
mod pushdown;
mod unions;

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use fedcore::algebra::with_stack;
use fedcore::{Federation, MemberId, Selection};
use oxrdf::{NamedNode, Variable};

use crate::{BgpPlan, Interrupt, LogicalPlan, Operator, Plan, Strategy};

/// A plan that can run, and how its basic graph patterns were decomposed.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PhysicalPlan {
    /// The top operator. Its columns need not be those of the answer.
    pub root: Arc<Plan>,
    /// The columns of the answer.
    pub variables: Vec<Variable>,
    /// One for each basic graph pattern.
    pub bgps: Vec<BgpPlan>,
}

/// Chooses members, subqueries and operators for a logical plan.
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
        let strategy = Strategy::default();
        Self {
            federation,
            selection,
            strategy,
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

    /// Sets a flag that makes the planner finish soon, with a plan that is right but may be slow.
    #[must_use]
    pub fn with_interrupt(self, interrupt: Interrupt) -> Self {
        Self { interrupt, ..self }
    }

    /// Makes the plan.
    pub fn plan(&self, logical: &LogicalPlan<'_>) -> PhysicalPlan {
        let variables = logical.query.variables().to_vec();
        let mut pass = Pass {
            planner: self,
            logical,
            bgps: Vec::new(),
            homes: HashMap::new(),
            pushes_down: self.strategy.pushes_down,
        };
        let root = pass.node(logical.root(), &variables.iter().cloned().collect());
        PhysicalPlan { root, variables, bgps: pass.bgps }
    }
}

/// The variables that the operators above read.
type Needed = BTreeSet<Variable>;

/// One walk from the top of a logical plan to its leaves.
struct Pass<'a> {
    planner: &'a Planner<'a>,
    logical: &'a LogicalPlan<'a>,
    bgps: Vec<BgpPlan>,
    homes: HashMap<crate::PlanId, pushdown::Home>,
    pushes_down: bool,
}

impl Pass<'_> {
    fn node(&mut self, node: &Arc<Plan>, needed: &Needed) -> Arc<Plan> {
        with_stack(|| {
            if let Some(pushed) = self.push_down(node, needed) {
                return pushed;
            }
            match node.operator() {
                Operator::Bgp(_) => self.join(std::slice::from_ref(node), &[], needed),
                Operator::Join { operands, filters } => self.join(operands, filters, needed),
                _ => self.other(node, needed),
            }
        })
    }

    fn other(&mut self, node: &Arc<Plan>, needed: &Needed) -> Arc<Plan> {
        let below = needs::of_inputs(node, needed);
        let mut operator = node.operator().clone();
        for input in operator.inputs_mut() {
            *input = self.node(input, &below);
        }
        match &mut operator {
            Operator::Slice { inner, start, length: Some(length), partition } if partition.is_empty() => {
                *inner = with_top(inner, start.saturating_add(*length));
            }
            Operator::Project { variables, .. } => variables.retain(|variable| needed.contains(variable)),
            Operator::Distinct(inner) => *inner = accesses::distinct(inner),
            Operator::LeftJoin { left, right, condition: None } if self.pushes_down => {
                if let Some(merged) = optionals::merge(self, left, right) {
                    return merged;
                }
            }
            _ => {}
        }
        Plan::new(operator)
    }
}

/// Tells a sort below that only its first rows are read.
fn with_top(plan: &Arc<Plan>, rows: usize) -> Arc<Plan> {
    let mut operator = plan.operator().clone();
    match &mut operator {
        Operator::Order { top, .. } => *top = Some(rows),
        Operator::Project { inner, .. } => *inner = with_top(inner, rows),
        _ => return Arc::clone(plan),
    }
    Plan::new(operator)
}
