//! The join order and the bind joins of Macina, "SPARQL Distributed Query Processing over Linked Data".

use std::cmp::Reverse;
use std::collections::HashSet;
use std::sync::Arc;

use fedcore::algebra::with_stack;
use oxrdf::Variable;
use spargebra::term::TermPattern;

use super::stages::{JoinOperator, JoinOrder, JoinOrderer, OperatorChoice};
use crate::plan::{Access, Operator, Plan, likely_rows};

/// The thesis's `MaxCard`: the cost of what is not counted.
const UNCOUNTED: f64 = 1e12;

/// Algorithms 7 and 8: takes the cheapest operand, then all that are linked to it, those with the
/// most terms in common first, and so on. Of equal costs, the one with more filters goes first.
///
/// Unlike in the thesis, an operand that shares no variable with those before it waits while there
/// is one that does.
#[derive(Debug, Clone, Copy, Default)]
pub struct CostAndLinks;

impl JoinOrderer for CostAndLinks {
    fn order(&self, operands: &[Arc<Plan>]) -> JoinOrder {
        let costs: Vec<f64> = operands.iter().map(|operand| cost(operand)).collect();
        let filters = |at: usize| accesses(&operands[at]).map(|access| access.filters.len()).max();
        let mut waiting: Vec<usize> = (0..operands.len()).collect();
        waiting.sort_by(|&a, &b| costs[a].total_cmp(&costs[b]).then_with(|| filters(b).cmp(&filters(a))));

        let terms: Vec<HashSet<TermPattern>> = operands.iter().map(terms).collect();
        let is_linked = |a: usize, b: usize| operands[a].shares_variable(&operands[b]);
        let (mut order, mut bound) = (Vec::new(), HashSet::<&Variable>::new());
        while !waiting.is_empty() {
            let reached = waiting.iter().position(|&at| operands[at].variables().iter().any(|v| bound.contains(v)));
            let current = waiting.remove(reached.unwrap_or(0));
            let mut next: Vec<usize> = waiting.extract_if(.., |other| is_linked(current, *other)).collect();
            next.sort_by_cached_key(|&at| {
                let neighbours = (0..operands.len()).filter(|&other| is_linked(at, other)).count();
                Reverse((terms[at].intersection(&terms[current]).count(), neighbours))
            });
            next.insert(0, current);
            bound.extend(next.iter().flat_map(|&at| operands[at].variables().iter()));
            order.extend(next);
        }
        JoinOrder::Fixed(order)
    }
}

/// Algorithm 7: a conjunction costs as much as its smallest pattern, and a union as all its branches.
fn cost(plan: &Plan) -> f64 {
    let least = |costs: &mut dyn Iterator<Item = f64>| costs.fold(UNCOUNTED, f64::min);
    let total = |plans: &[Arc<Plan>]| plans.iter().map(|plan| cost(plan)).sum::<f64>();
    with_stack(|| match plan.operator() {
        Operator::Access(access) => {
            let count = |pattern: usize| access.targets.iter().map(|t| likely_rows(t.estimate(pattern).count)).sum();
            least(&mut (0..access.quads.len()).map(count))
        }
        Operator::Values { rows, .. } => rows.len() as f64,
        Operator::Parameters { .. } => 1.0,
        Operator::Service { .. } | Operator::Closure { .. } | Operator::ZeroLength { .. } => UNCOUNTED,
        // The local joins in the same union have the same patterns, so they add nothing to the cost.
        Operator::Union(branches) => match branches.last().map(|last| last.operator()) {
            Some(Operator::DistributedJoin { patterns, .. }) => least(&mut patterns.iter().map(|each| total(each))),
            _ => total(branches),
        },
        join @ (Operator::Join { .. } | Operator::BindJoin { .. } | Operator::HashJoin { .. }) => {
            least(&mut join.inputs().into_iter().map(|operand| cost(operand)))
        }
        other => other.inputs().first().map_or(UNCOUNTED, |first| cost(first)),
    })
}

/// Its variables, and the IRIs and literals that are subjects or objects in it.
fn terms(plan: &Arc<Plan>) -> HashSet<TermPattern> {
    let ends = accesses(plan).flat_map(|access| &access.quads).flat_map(|quad| [&quad.subject, &quad.object]);
    let constants = ends.filter(|end| !matches!(end, TermPattern::Variable(_))).cloned();
    constants.chain(plan.variables().iter().cloned().map(Into::into)).collect()
}

fn accesses(plan: &Arc<Plan>) -> impl Iterator<Item = &Access> {
    plan.nodes().filter_map(|node| match node.operator() {
        Operator::Access(access) => Some(&**access),
        _ => None,
    })
}

/// Section 5.5.1: the values found so far go along with every later subquery that can use them.
#[derive(Debug, Clone, Copy, Default)]
pub struct AlwaysBind;

impl OperatorChoice for AlwaysBind {
    fn choose(&self, left: &Plan, right: &Plan) -> JoinOperator {
        if left.shares_variable(right) { JoinOperator::Bind } else { JoinOperator::SymmetricHash }
    }
}
