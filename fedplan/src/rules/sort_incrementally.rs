//! ORDER BY with LIMIT over large patterns.

use std::sync::Arc;

use fedcore::algebra::{quad_variables, with_stack};
use oxrdf::Variable;

use super::rule::{PlanRule, RuleContext};
use crate::plan::{Access, Operator, Plan, Target};

/// A member that takes no filter sends its whole pattern for each range, so that must be small.
const MOST_UNFILTERED_ROWS: f64 = 1000.0;

/// Replaces a sort below a LIMIT by one that reads the first values of its key, and only their rows.
#[derive(Debug, Clone, Copy, Default)]
pub struct SortIncrementally;

impl PlanRule for SortIncrementally {
    fn rewrite(&self, node: &Arc<Plan>, _: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let Operator::Slice { length: Some(_), partition, .. } = node.operator() else { return None };
        partition.is_empty().then(|| with_incremental_sort(node))?
    }
}

/// Goes down through the projection and DISTINCT between a LIMIT and its sort.
fn with_incremental_sort(above: &Plan) -> Option<Arc<Plan>> {
    let mut operator = above.operator().clone();
    let input = operator.inputs_mut().into_iter().next()?;
    *input = match input.operator() {
        Operator::Project { .. } | Operator::Distinct(_) => with_stack(|| with_incremental_sort(input))?,
        Operator::Order { inner, keys, top } => {
            let variable = &keys.first()?.variable;
            if !inner.keyable().contains(variable)
                || !inner.forecast(&[], 1.0).is_large_scan()
                || !inner.is_repeatable()
            {
                return None;
            }
            let values = Arc::clone(source_of(inner, variable)?);
            Plan::new(Operator::IncrementalSort { inner: Arc::clone(inner), keys: keys.clone(), top: *top, values })
        }
        _ => return None,
    };
    Some(Plan::new(operator))
}

/// An access that gives every solution of the plan its value for the variable.
fn source_of<'a>(plan: &'a Plan, variable: &Variable) -> Option<&'a Arc<Access>> {
    let within = |input: &'a Arc<Plan>| with_stack(|| source_of(input, variable));
    match plan.operator().meaning() {
        _ if !plan.certain().contains(variable) => None,
        Operator::Access(access) => {
            let can_filter =
                |target: &Target| target.speaks_sparql() || access.scanned_rows(target) <= MOST_UNFILTERED_ROWS;
            let is_plain = access.subtrees.is_empty() && quad_variables(&access.quads).contains(variable);
            (is_plain && access.targets.iter().all(can_filter)).then_some(access)
        }
        join @ (Operator::Join { .. } | Operator::BindJoin { .. } | Operator::HashJoin { .. }) => {
            join.inputs().into_iter().find_map(within)
        }
        Operator::LeftJoin { left: inner, .. }
        | Operator::Minus { left: inner, .. }
        | Operator::Filter { inner, .. }
        | Operator::Extend { inner, .. }
        | Operator::Project { inner, .. }
        | Operator::Distinct(inner) => within(inner),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::effect;

    #[test]
    fn it_reaches_through_distinct_and_a_join() {
        let query = "SELECT DISTINCT ?text { ?thing :mass ?mass ; :label ?text } ORDER BY DESC(?mass) LIMIT 10";
        insta::assert_snapshot!(effect(SortIncrementally, query).unwrap());
    }

    #[test]
    fn a_small_operand_or_an_optional_key_needs_a_plain_sort() {
        assert_eq!(
            effect(SortIncrementally, "SELECT * { ?thing :mass ?mass ; :year ?year } ORDER BY ?mass LIMIT 10"),
            None
        );
        assert_eq!(
            effect(
                SortIncrementally,
                "SELECT * { ?thing :label ?text OPTIONAL { ?thing :mass ?mass } } ORDER BY ?mass LIMIT 10"
            ),
            None
        );
    }
}
