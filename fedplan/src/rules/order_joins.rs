//! Fixing the order and the operators of joins.

use std::sync::Arc;

use super::rule::{PlanRule, RuleContext};
use super::stages::Stages;
use crate::order::{JoinOperator, JoinOrder};
use crate::plan::{BindPolicy, Operator, Plan};

/// Asks the strategy's orderer about each join. If it gives a fixed order, the join becomes a
/// left-deep tree of the operators that the strategy chooses.
#[derive(Debug, Clone, Copy, Default)]
pub struct OrderJoins;

impl PlanRule for OrderJoins {
    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let stages = context.stages();
        match node.operator() {
            Operator::Join { operands, filters } if operands.len() > 1 => {
                let JoinOrder::Fixed(order) = stages.orderer.order(operands) else { return None };
                Some(Plan::join(vec![left_deep(in_order(operands, &order), stages)?], filters.clone()))
            }
            Operator::DistributedJoin { patterns, local } => {
                let at_all_members: Option<Vec<_>> =
                    patterns.iter().map(|accesses| combined(accesses, stages)).collect();
                let order = match stages.orderer.order(&at_all_members?) {
                    JoinOrder::Fixed(order) => order,
                    JoinOrder::Rounds => Vec::new(),
                };
                let keyed = |accesses: Vec<Arc<Plan>>| {
                    accesses.into_iter().map(|access| always_keyed(access, stages)).collect()
                };
                let patterns = in_order(patterns, &order).into_iter().map(keyed).collect();
                Some(Plan::new(Operator::DistributedJoin { patterns, local: local.clone() }))
            }
            _ => None,
        }
    }
}

/// Those that the order leaves out come last.
fn in_order<T: Clone>(items: &[T], order: &[usize]) -> Vec<T> {
    let mut waiting: Vec<Option<T>> = items.iter().cloned().map(Some).collect();
    let indexes = order.iter().copied().chain(0..items.len());
    indexes.filter_map(|index| waiting.get_mut(index)?.take()).collect()
}

fn left_deep(mut operands: Vec<Arc<Plan>>, stages: &Stages) -> Option<Arc<Plan>> {
    // Whatever the order, a SERVICE whose name is a variable must wait for its value.
    let needs_keys = |plan: &Plan| plan.forecast(&[], 1.0).wait.is_infinite();
    operands.sort_by_cached_key(|operand| needs_keys(operand));
    operands.into_iter().reduce(|left, right| {
        Plan::new(match stages.operator_choice.choose(&left, &right) {
            JoinOperator::SymmetricHash if !needs_keys(&right) => Operator::HashJoin { left, right },
            _ => Operator::BindJoin { left, right: always_keyed(right, stages) },
        })
    })
}

/// One access for a pattern that each of these asks of one member.
fn combined(accesses: &[Arc<Plan>], stages: &Stages) -> Option<Arc<Plan>> {
    let mut all = accesses.first()?.as_access()?.clone();
    all.targets =
        accesses.iter().filter_map(|plan| plan.as_access()).flat_map(|access| access.targets.clone()).collect();
    Some(always_keyed(Plan::access(all), stages))
}

/// A published bind join sends its keys in blocks of a fixed size, and never reads a pattern whole instead.
fn always_keyed(plan: Arc<Plan>, stages: &Stages) -> Arc<Plan> {
    let Some(mut access) = plan.as_access().cloned() else { return plan };
    access.policy = BindPolicy::Always;
    for target in &mut access.targets {
        let block_size = stages.operator_choice.block_size(target.capabilities);
        target.capabilities = target.capabilities.with_block_size(block_size);
    }
    Plan::access(access)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::{effect, effect_under};

    #[test]
    fn a_fixed_order_becomes_a_left_deep_tree() {
        insta::assert_snapshot!(
            effect_under(
                crate::Strategy::atomic(),
                OrderJoins,
                "SELECT * { ?book :title ?title ; :year ?year ; :tag ?tag }"
            )
            .unwrap()
        );
    }

    #[test]
    fn an_adaptive_join_is_left_to_order_itself() {
        assert_eq!(effect(OrderJoins, "SELECT * { ?book :year ?year ; :tag ?tag }"), None);
    }
}
