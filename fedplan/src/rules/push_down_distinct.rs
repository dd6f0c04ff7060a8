//! Letting members drop equal rows.

use std::sync::Arc;

use super::rule::{PlanRule, RuleContext};
use crate::plan::{Operator, Plan};

/// Under `SELECT DISTINCT` over one access, asks its members for distinct rows.
#[derive(Debug, Clone, Copy, Default)]
pub struct PushDownDistinct;

impl PlanRule for PushDownDistinct {
    fn rewrite(&self, node: &Arc<Plan>, _: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let Operator::Distinct(projection) = node.operator() else { return None };
        let Operator::Project { inner, variables } = projection.operator() else { return None };
        let mut access = inner.as_access().filter(|access| access.subtrees.is_empty())?.clone();
        access.is_distinct = true;
        Some(Plan::new(Operator::Distinct(Plan::project(Plan::access(access), variables.clone()))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::effect;

    #[test]
    fn members_drop_equal_rows() {
        insta::assert_snapshot!(effect(PushDownDistinct, "SELECT DISTINCT ?price { ?offer :price ?price }").unwrap());
    }

    #[test]
    fn a_join_is_made_distinct_here() {
        assert_eq!(effect(PushDownDistinct, "SELECT DISTINCT ?tag { ?book :year ?year ; :tag ?tag }"), None);
    }
}
