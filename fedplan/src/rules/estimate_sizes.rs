//! The rows that each access is likely to give.

use std::sync::Arc;

use super::rule::{PlanRule, RuleContext};
use crate::plan::Plan;

/// Asks the strategy's estimator for the size of each access at each of its members. Joins are
/// ordered by these sizes, so it comes after the rules that add patterns and filters to accesses.
#[derive(Debug, Clone, Copy, Default)]
pub struct EstimateSizes;

impl PlanRule for EstimateSizes {
    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let access = node.as_access()?;
        let mut estimated = access.clone();
        for target in &mut estimated.targets {
            target.rows = context.stages().estimator.rows(access, target).max(0.0);
        }
        Some(Plan::access(estimated))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Strategy;
    use crate::rules::fixtures::plan;

    #[test]
    fn sizes_follow_counts_and_filters() {
        let query = "SELECT * { ?book :year ?year ; :tag ?tag FILTER(?year > 1900) }";
        let text = |strategy| plan(strategy, query).1.to_string().split("Plan\n").last().unwrap().to_owned();
        let without = text(Strategy::adaptive().without_rule::<EstimateSizes>());
        insta::assert_snapshot!(format!("Without it\n{without}\nWith it\n{}", text(Strategy::adaptive())));
    }
}
