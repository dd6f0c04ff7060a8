//! Letting members drop equal rows.

use std::sync::Arc;

use fedcore::algebra::{is_volatile, with_stack};

use super::rule::{PlanRule, RuleContext};
use crate::plan::{Access, Aggregate, Operator, Plan};

/// With fewer repeats of each row, DISTINCT costs a member more than it saves.
const MANY_REPEATS: f64 = 3.0;

/// Asks members for distinct rows where repeats would be dropped anyway: under DISTINCT, and under
/// aggregates such as `COUNT(DISTINCT ?x)`. Below a join it does so only for large accesses.
#[derive(Debug, Clone, Copy, Default)]
pub struct PushDownDistinct;

impl PlanRule for PushDownDistinct {
    fn rewrite(&self, node: &Arc<Plan>, _: &RuleContext<'_>) -> Option<Arc<Plan>> {
        match node.operator() {
            Operator::Distinct(projection) => {
                if let Operator::Project { inner, variables } = projection.operator()
                    && let Some(access) = inner.as_access()
                {
                    return Some(Plan::new(Operator::Distinct(Plan::project(distinct(access)?, variables.clone()))));
                }
                with_distinct_inputs(node)
            }
            Operator::Group { aggregates, .. } if aggregates.iter().all(Aggregate::ignores_repeats) => {
                with_distinct_inputs(node)
            }
            _ => None,
        }
    }
}

/// A plan with the same distinct rows, whose large accesses have no repeats.
fn with_distinct_inputs(plan: &Plan) -> Option<Arc<Plan>> {
    let mut operator = plan.operator().clone();
    let mut has_changed = false;
    for input in operator.inputs_mut() {
        let rewritten = match input.operator() {
            Operator::Access(access) if has_many_repeats(input, access) => distinct(access),
            other if other.formula().is_some_and(|formula| is_volatile(&formula.expression)) => None,
            Operator::Join { .. }
            | Operator::LeftJoin { .. }
            | Operator::Minus { .. }
            | Operator::Union(_)
            | Operator::Filter { .. }
            | Operator::Extend { .. }
            | Operator::Project { .. } => with_stack(|| with_distinct_inputs(input)),
            _ => None,
        };
        if let Some(rewritten) = rewritten {
            *input = rewritten;
            has_changed = true;
        }
    }
    has_changed.then(|| Plan::new(operator))
}

fn has_many_repeats(plan: &Plan, access: &Access) -> bool {
    !access.is_distinct
        && plan.forecast(&[], 1.0).is_large_scan()
        && access.rows_per_value(&access.columns) >= MANY_REPEATS
}

fn distinct(access: &Access) -> Option<Arc<Plan>> {
    let mut distinct = access.subtrees.is_empty().then(|| access.clone())?;
    distinct.is_distinct = true;
    for target in &mut distinct.targets {
        target.rows /= access.rows_per_key(target, &access.columns).max(1.0);
    }
    Some(Plan::access(distinct))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::effect;

    #[test]
    fn it_reaches_a_large_access_through_a_join() {
        let query = "SELECT (COUNT(DISTINCT ?name) AS ?n) { ?thing :label ?kind . ?kind :name ?name }";
        insta::assert_snapshot!(effect(PushDownDistinct, query).unwrap());
    }

    #[test]
    fn members_drop_equal_rows() {
        insta::assert_snapshot!(effect(PushDownDistinct, "SELECT DISTINCT ?price { ?offer :price ?price }").unwrap());
    }

    #[test]
    fn a_join_is_made_distinct_here() {
        assert_eq!(effect(PushDownDistinct, "SELECT DISTINCT ?tag { ?book :year ?year ; :tag ?tag }"), None);
    }
}
