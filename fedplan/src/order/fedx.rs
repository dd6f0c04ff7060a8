//! The join order and the bound joins of Schwarte, Haase, Hose, Schenkel and Schmidt, "FedX: Optimization Techniques
//! for Federated Query Processing on Linked Data".

use std::collections::HashSet;
use std::sync::Arc;

use fedcore::Capabilities;
use oxrdf::Variable;

use super::macina::AlwaysBind;
use super::stages::{JoinOperator, JoinOrder, JoinOrderer, OperatorChoice};
use crate::plan::{Operator, Plan};

/// Takes exclusive groups first, and otherwise the operand with the fewest variables that are still free. It reads
/// no counts.
#[derive(Debug, Clone, Copy, Default)]
pub struct FewestFreeVariables;

impl JoinOrderer for FewestFreeVariables {
    fn order(&self, operands: &[Arc<Plan>]) -> JoinOrder {
        let (mut waiting, mut order) = (Vec::from_iter(0..operands.len()), Vec::new());
        let mut bound = HashSet::<Variable>::new();
        let variables: Vec<Vec<Variable>> = operands.iter().map(|operand| variables(operand)).collect();
        loop {
            let cost = |&at: &usize| {
                let free = variables[at].iter().filter(|variable| !bound.contains(variable)).count();
                let is_given = matches!(operands[at].operator(), Operator::Values { .. } | Operator::Parameters { .. });
                (!is_given, !is_exclusive_group(&operands[at]), free)
            };
            let Some(next) = waiting.iter().copied().min_by_key(cost) else { return JoinOrder::Fixed(order) };
            waiting.retain(|at| *at != next);
            bound.extend(variables[next].iter().cloned());
            order.push(next);
        }
    }
}

/// A variable counts also if nothing reads it.
fn variables(plan: &Plan) -> Vec<Variable> {
    plan.as_access().map_or_else(|| plan.variables().to_vec(), |access| fedcore::algebra::quad_variables(&access.quads))
}

fn is_exclusive_group(plan: &Plan) -> bool {
    plan.as_access().is_some_and(|access| access.quads.len() > 1 && access.targets.len() == 1)
}

/// Binds every join, with a fixed number of keys in each request. The default is FedX's 25.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct BoundJoins(pub usize);

impl Default for BoundJoins {
    fn default() -> Self {
        Self(25)
    }
}

impl OperatorChoice for BoundJoins {
    fn choose(&self, left: &Plan, right: &Plan) -> JoinOperator {
        AlwaysBind.choose(left, right)
    }

    fn block_size(&self, member: Capabilities) -> usize {
        member.block_size.min(self.0).max(1)
    }
}
