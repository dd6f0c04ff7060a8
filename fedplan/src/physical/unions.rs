//! Sending a group along with each branch of a UNION beside it, where they join inside each member.

use std::sync::Arc;

use super::joins::common_variables;
use super::locality::joins_locally;
use super::{Needed, Pass};
use crate::logical::union;
use crate::{Access, Operator, Plan, Target};

/// Each branch costs a member the group's work again.
const MOST_BRANCHES: usize = 4;

impl Pass<'_> {
    /// `group . { a } UNION { b }` as `{ group . a } UNION { group . b }`, which saves a round. The
    /// group is taken out of `groups`.
    pub(super) fn distribute(&self, operand: &Plan, groups: &mut Vec<Access>, needed: &Needed) -> Option<Arc<Plan>> {
        let Operator::Union(branches) = operand.operator() else { return None };
        let as_group = |branch: &Arc<Plan>| match branch.operator() {
            Operator::Access(access) if is_asked_whole(access) => Some(Arc::clone(access)),
            _ => None,
        };
        let asked: Vec<Arc<Access>> = branches.iter().map(as_group).collect::<Option<_>>()?;
        let fits = |group: &Access| {
            let mut each = branches.iter().zip(&asked);
            is_asked_whole(group)
                && each.all(|(plan, own)| {
                    joins_locally(group, own, &common_variables(plan, group)) && self.is_accepted(&joined(group, own))
                })
        };
        let at = groups.iter().position(fits).filter(|_| asked.len() <= MOST_BRANCHES)?;
        let group = groups.remove(at);
        Some(union(asked.iter().map(|branch| self.finish(joined(&group, branch), needed)).collect()))
    }
}

/// Whether it is just patterns and filters, for members that take them, and costs a request.
fn is_asked_whole(access: &Access) -> bool {
    access.subtrees.is_empty()
        && access.optionals.is_empty()
        && !access.is_distinct
        && access.targets.iter().all(Target::speaks_sparql)
        && access.targets.iter().any(|target| access.known_rows(target).is_none())
}

fn joined(group: &Access, branch: &Access) -> Access {
    let mut joined = group.clone();
    joined.quads.extend(branch.quads.iter().cloned());
    joined.filters.extend(branch.filters.iter().cloned());
    joined.targets.retain_mut(|target| {
        let twin = branch.targets.iter().find(|twin| twin.member == target.member);
        twin.map(|twin| target.estimates.extend(twin.estimates.iter().cloned())).is_some()
    });
    joined
}
