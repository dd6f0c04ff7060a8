//! Joining a pushed-down subtree with its neighbours inside their member.

use std::sync::Arc;

use super::rule::{PlanRule, RuleContext};
use crate::plan::{Access, Operator, Plan};

/// Where a subtree and some triple patterns go to the same one member and share a variable, sends
/// them as one subquery.
#[derive(Debug, Clone, Copy, Default)]
pub struct MergeSubtrees;

impl PlanRule for MergeSubtrees {
    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let Operator::Join { operands, filters } = node.operator() else { return None };
        let mut remaining = operands.clone();
        for operand in operands {
            let Some(subtree) = operand.as_access().filter(|access| is_lone_subtree(access)) else { continue };
            let Some(host) = remaining.iter_mut().find(|host| can_host(host, operand, subtree)) else { continue };
            let mut merged = host.as_access()?.clone();
            merged.subtrees.extend(subtree.subtrees.iter().cloned());
            merged.columns.extend(subtree.columns.iter().filter(|column| !host.variables().contains(column)).cloned());
            if context.is_accepted(&merged) {
                *host = Plan::access(merged);
                remaining.retain(|other| !Arc::ptr_eq(other, operand));
            }
        }
        (remaining.len() < operands.len()).then(|| Plan::join(remaining, filters.clone()))
    }
}

fn is_lone_subtree(access: &Access) -> bool {
    let has_nothing_else = access.quads.is_empty() && access.filters.is_empty() && access.optionals.is_empty();
    has_nothing_else && access.targets.len() == 1 && access.is_repeatable()
}

fn can_host(host: &Plan, operand: &Plan, subtree: &Access) -> bool {
    let Some(access) = host.as_access() else { return false };
    let takes_more = !access.quads.is_empty() && access.optionals.is_empty() && !access.is_distinct;
    takes_more
        && matches!(&access.targets[..], [own] if own.member == subtree.targets[0].member)
        && host.shares_variable(operand)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::effect;

    #[test]
    fn a_path_joins_the_patterns_of_its_member() {
        insta::assert_snapshot!(
            effect(MergeSubtrees, "SELECT * { ?book :title ?title ; :by+ ?who . ?who :name ?name }").unwrap()
        );
    }

    #[test]
    fn a_slice_is_not_merged() {
        assert_eq!(
            effect(
                MergeSubtrees,
                "SELECT * { ?book :title ?title ; :tag ?tag { SELECT ?book { ?book :year ?year } LIMIT 3 } }"
            ),
            None
        );
    }
}
