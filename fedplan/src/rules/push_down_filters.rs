//! Sending filters with the accesses that decide them.

use std::sync::Arc;

use fedcore::algebra::{expression_variables, functions, is_extension};
use spargebra::algebra::Expression;

use super::rule::{PlanRule, RuleContext};
use crate::plan::{Operator, Plan};

/// Gives each filter of a join to every operand that is an access and binds all its variables.
///
/// The filter stays in the join too, unless all members of one such access apply it.
#[derive(Debug, Clone, Copy, Default)]
pub struct PushDownFilters;

impl PlanRule for PushDownFilters {
    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let Operator::Join { operands: before, filters } = node.operator() else { return None };
        let mut operands = before.clone();
        let mut remaining = Vec::new();
        for filter in filters {
            let mut is_applied = false;
            let can_send = |operand: &&mut Arc<Plan>| match operand.as_access() {
                Some(access) => context.can_send_to(filter, access.targets.iter().map(|target| target.member)),
                None => context.can_send(filter),
            };
            for operand in operands.iter_mut().filter(can_send) {
                is_applied |= push_into_access(operand, filter) || push_into_hybrid(operand, filter);
            }
            if !is_applied {
                remaining.push(filter.clone());
            }
        }
        let has_changed = before.iter().zip(&operands).any(|(old, new)| !Arc::ptr_eq(old, new));
        has_changed.then(|| Plan::join(operands, remaining))
    }
}

/// Returns whether no row of the plan can fail the filter any more.
fn push_into_access(plan: &mut Arc<Plan>, filter: &Expression) -> bool {
    let Some(access) = plan.as_access().filter(|access| !access.quads.is_empty()) else { return false };
    if !expression_variables(filter).is_subset(plan.certain()) {
        return false;
    }
    let mut access = access.clone();
    access.filters.push(filter.clone());
    if functions(filter).any(is_extension) {
        // Only the member has the function, so the rows that came with the probe are of no use.
        access.targets.iter_mut().flat_map(|target| &mut target.estimates).for_each(|estimate| estimate.rows = None);
    }
    let is_applied = access.targets.iter().all(|target| target.speaks_sparql() && access.known_rows(target).is_none());
    *plan = Plan::access(access);
    is_applied
}

/// The same for the union of local and distributed joins that a hybrid part has become.
fn push_into_hybrid(plan: &mut Arc<Plan>, filter: &Expression) -> bool {
    let Operator::Distinct(union) = plan.operator() else { return false };
    let Operator::Union(branches) = union.operator() else { return false };
    let [local_joins, across] = &branches[..] else { return false };
    let Operator::DistributedJoin { patterns, local } = across.operator() else { return false };
    let mut local_joins = Arc::clone(local_joins);
    let is_applied_locally = push_into_access(&mut local_joins, filter) || local.is_empty();
    let mut patterns = patterns.clone();
    let mut is_applied_across = false;
    for accesses in &mut patterns {
        let applied_by =
            accesses.iter_mut().map(|access| push_into_access(access, filter)).filter(|is_applied| *is_applied);
        is_applied_across |= applied_by.count() == accesses.len();
    }
    let across = Plan::new(Operator::DistributedJoin { patterns, local: local.clone() });
    *plan = Plan::new(Operator::Distinct(Plan::union(vec![local_joins, across])));
    is_applied_locally && is_applied_across
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::{effect, effect_under};

    #[test]
    fn only_an_endpoint_takes_a_filter_off_the_join() {
        insta::assert_snapshot!(
            effect(
                PushDownFilters,
                "SELECT * { ?book :year ?year ; :tag ?tag FILTER(?year > 1900) FILTER(isIRI(?tag)) }"
            )
            .unwrap()
        );
    }

    #[test]
    fn both_joins_of_a_hybrid_part_get_it() {
        insta::assert_snapshot!(
            effect_under(
                crate::Strategy::hybrid(),
                PushDownFilters,
                "SELECT * { ?offer :stock ?book ; :price ?price FILTER(?price < 9) }"
            )
            .unwrap()
        );
    }

    #[test]
    fn a_filter_on_two_members_stays() {
        assert_eq!(
            effect(
                PushDownFilters,
                "SELECT * { ?book :by ?who ; :year ?year . ?who :name ?name FILTER(?year != ?name) }"
            ),
            None
        );
    }
}
