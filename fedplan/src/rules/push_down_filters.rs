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
        let mut open: Vec<OpenFilter<'_>> =
            filters.iter().map(|filter| OpenFilter { filter, is_applied: false }).collect();
        for operand in &mut operands {
            let can_send = |open: &&mut OpenFilter<'_>| match operand.as_access() {
                Some(access) => context.can_send_to(open.filter, access.targets.iter().map(|target| target.member)),
                None => context.can_send(open.filter),
            };
            let sendable: Vec<&mut OpenFilter<'_>> = open.iter_mut().filter(can_send).collect();
            let sent: Vec<&Expression> = sendable.iter().map(|open| open.filter).collect();
            let applied = push_into_hybrid(operand, &sent).unwrap_or_else(|| push_into_access(operand, &sent));
            sendable.into_iter().zip(applied).for_each(|(open, is_applied)| open.is_applied |= is_applied);
        }
        let remaining = open.into_iter().filter(|open| !open.is_applied).map(|open| open.filter.clone());
        let has_changed = before.iter().zip(&operands).any(|(old, new)| !Arc::ptr_eq(old, new));
        has_changed.then(|| Plan::join(operands, remaining.collect()))
    }
}

struct OpenFilter<'a> {
    filter: &'a Expression,
    is_applied: bool,
}

/// Returns for each filter whether no row of the plan can fail it any more.
fn push_into_access(plan: &mut Arc<Plan>, filters: &[&Expression]) -> Vec<bool> {
    let is_decided: Vec<bool> = filters.iter().map(|own| expression_variables(own).is_subset(plan.certain())).collect();
    let access = plan.as_access().filter(|access| !access.quads.is_empty() && is_decided.contains(&true));
    // The rows that walks have brought are filtered here, which takes no request.
    let needs_member = filters.iter().flat_map(|own| functions(own)).any(is_extension);
    let access = access.filter(|access| needs_member || access.is_answered() || !access.is_probed());
    let Some(mut access) = access.cloned() else { return vec![false; filters.len()] };
    access
        .filters
        .extend(filters.iter().zip(&is_decided).filter(|(_, is_decided)| **is_decided).map(|(own, _)| (*own).clone()));
    if access.filters.iter().flat_map(functions).any(is_extension) {
        // Only the member has the function, so the rows that came with the probe are of no use.
        access.targets.iter_mut().flat_map(|target| &mut target.estimates).for_each(|estimate| estimate.rows = None);
    }
    let is_applied = access.targets.iter().all(|target| target.speaks_sparql() && access.known_rows(target).is_none());
    *plan = Plan::access(access);
    is_decided.into_iter().map(|is_decided| is_decided && is_applied).collect()
}

/// The same for the union of local and distributed joins that a hybrid part has become. `None` for other plans.
fn push_into_hybrid(plan: &mut Arc<Plan>, filters: &[&Expression]) -> Option<Vec<bool>> {
    let Operator::Distinct(union) = plan.operator() else { return None };
    let Operator::Union(branches) = union.operator() else { return None };
    let ([local_joins, across], [_, ..]) = (&branches[..], filters) else { return None };
    let Operator::DistributedJoin { patterns, local } = across.operator() else { return None };
    let mut local_joins = Arc::clone(local_joins);
    let locally = push_into_access(&mut local_joins, filters);
    let mut patterns = patterns.clone();
    let by_access: Vec<Vec<Vec<bool>>> = patterns
        .iter_mut()
        .map(|accesses| accesses.iter_mut().map(|access| push_into_access(access, filters)).collect())
        .collect();
    let is_applied = |filter: usize| {
        let is_applied_across = by_access.iter().any(|accesses| accesses.iter().all(|applied| applied[filter]));
        (locally[filter] || local.is_empty()) && is_applied_across
    };
    let applied = (0..filters.len()).map(is_applied).collect();
    let across = Plan::new(Operator::DistributedJoin { patterns, local: local.clone() });
    *plan = Plan::new(Operator::Distinct(Plan::union(vec![local_joins, across])));
    Some(applied)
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
