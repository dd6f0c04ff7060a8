//! Sending a group along with each branch of a UNION beside it.

use std::sync::Arc;

use oxrdf::Variable;

use super::locality::joins_locally;
use super::rule::{PlanRule, RuleContext};
use crate::plan::{Access, Operator, Plan, Target};

/// Each branch costs a member the group's work again.
const MOST_BRANCHES: usize = 4;

/// Rewrites `group . { a } UNION { b }` as `{ group . a } UNION { group . b }` where those joins
/// stay inside each member. That saves a round of requests.
#[derive(Debug, Clone, Copy, Default)]
pub struct DistributeOverUnions;

impl PlanRule for DistributeOverUnions {
    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let Operator::Join { operands, filters } = node.operator() else { return None };
        let mut remaining = operands.clone();
        for operand in operands {
            let Some(branches) = branches(operand) else { continue };
            let merge = |group: &Arc<Plan>| Some((group.id(), distributed(group.as_access()?, &branches, context)?));
            let Some((group, union)) = remaining.iter().find_map(merge) else { continue };
            remaining.retain(|other| other.id() != group);
            if let Some(old) = remaining.iter_mut().find(|other| other.id() == operand.id()) {
                *old = union;
            }
        }
        (remaining.len() < operands.len()).then(|| Plan::join(remaining, filters.clone()))
    }
}

fn branches(plan: &Plan) -> Option<Vec<&Access>> {
    match plan.operator() {
        Operator::Union(branches) if branches.len() <= MOST_BRANCHES => {
            branches.iter().map(|branch| branch.as_access().filter(|access| costs_a_request(access))).collect()
        }
        _ => None,
    }
}

fn distributed(group: &Access, branches: &[&Access], context: &RuleContext<'_>) -> Option<Arc<Plan>> {
    let with_group = |branch: &&Access| {
        let shared: Vec<Variable> =
            group.columns.iter().filter(|column| branch.columns.contains(column)).cloned().collect();
        let both = (costs_a_request(group) && joins_locally(group, branch, &shared)).then(|| joined(group, branch))?;
        context.is_accepted(&both).then(|| Plan::access(both))
    };
    branches.iter().map(with_group).collect::<Option<_>>().map(Plan::union)
}

/// Whether it is just patterns and filters, for members that take them, and is not answered yet.
fn costs_a_request(access: &Access) -> bool {
    access.is_conjunction() && access.targets.iter().all(Target::speaks_sparql) && !access.is_probed()
}

fn joined(group: &Access, branch: &Access) -> Access {
    let mut joined = group.clone();
    joined.quads.extend(branch.quads.iter().cloned());
    joined.filters.extend(branch.filters.iter().cloned());
    joined.columns.extend(branch.columns.iter().filter(|column| !group.columns.contains(column)).cloned());
    joined.targets.retain_mut(|target| {
        let Some(same) = branch.targets.iter().find(|other| other.member == target.member) else { return false };
        target.estimates.extend(same.estimates.iter().cloned());
        true
    });
    joined
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::effect;

    #[test]
    fn a_group_goes_with_each_branch() {
        insta::assert_snapshot!(
            effect(
                DistributeOverUnions,
                "SELECT * { ?offer :price ?price { ?offer :stock 1 } UNION { ?offer :stock 2 } }"
            )
            .unwrap()
        );
    }

    #[test]
    fn a_join_that_may_cross_members_stays() {
        assert_eq!(
            effect(
                DistributeOverUnions,
                "SELECT * { ?offer :price ?price { ?a :stock ?price } UNION { ?b :stock ?price } }"
            ),
            None
        );
    }
}
