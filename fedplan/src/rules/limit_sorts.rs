//! ORDER BY with LIMIT.

use std::sync::Arc;

use super::rule::{PlanRule, RuleContext};
use crate::plan::{Operator, Plan};

/// Tells a sort below a LIMIT how many rows are read, so that it need not hold the others.
#[derive(Debug, Clone, Copy, Default)]
pub struct LimitSorts;

impl PlanRule for LimitSorts {
    fn rewrite(&self, node: &Arc<Plan>, _: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let Operator::Slice { inner, start, length: Some(length), partition } = node.operator() else { return None };
        let inner = with_top(inner, start.saturating_add(*length)).filter(|_| partition.is_empty())?;
        Some(Plan::new(Operator::Slice { inner, start: *start, length: Some(*length), partition: Vec::new() }))
    }
}

/// `None` if the plan is no sort, with or without a projection above it.
fn with_top(plan: &Plan, rows: usize) -> Option<Arc<Plan>> {
    match plan.operator() {
        Operator::Order { inner, keys, .. } => {
            Some(Plan::new(Operator::Order { inner: Arc::clone(inner), keys: keys.clone(), top: Some(rows) }))
        }
        Operator::Project { inner, variables } => Some(Plan::project(with_top(inner, rows)?, variables.clone())),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::effect;

    #[test]
    fn the_offset_counts_too() {
        insta::assert_snapshot!(
            effect(LimitSorts, "SELECT * { ?offer :price ?price } ORDER BY ?price LIMIT 10 OFFSET 5").unwrap()
        );
    }

    #[test]
    fn distinct_needs_all_rows() {
        assert_eq!(
            effect(LimitSorts, "SELECT DISTINCT ?offer { ?offer :price ?price } ORDER BY ?price LIMIT 10"),
            None
        );
    }
}
