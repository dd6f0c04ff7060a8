//! Filters that hold for all rows, or for none.

use std::sync::Arc;

use fedcore::algebra::with_deep_stack;
use oxrdf::Variable;
use spargebra::algebra::Expression;
use sparopt::algebra::Expression as Simplified;

use super::rule::{PlanRule, RuleContext};
use crate::plan::{Operator, Plan};

/// Drops a filter that is always true, and replaces a join whose filter is always false by no rows.
/// Query generators write such filters, as in `FILTER(false || !true)`.
///
/// It uses `sparopt`'s folding of `&&`, `||` and `!`. The rest of that optimiser is left alone: it
/// reorders joins without knowing the members, and takes some equal values for equal terms.
#[derive(Debug, Clone, Copy, Default)]
pub struct FoldConstantFilters;

impl PlanRule for FoldConstantFilters {
    fn rewrite(&self, node: &Arc<Plan>, _: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let Operator::Join { operands, filters } = node.operator() else { return None };
        let mut remaining = Vec::new();
        for filter in filters {
            match with_deep_stack(|| simplified(filter).effective_boolean_value()) {
                Some(true) => {}
                Some(false) => return Some(Plan::empty(node.variables().to_vec())),
                None => remaining.push(filter.clone()),
            }
        }
        (remaining.len() < filters.len()).then(|| Plan::join(operands.clone(), remaining))
    }
}

fn simplified(condition: &Expression) -> Simplified {
    match condition {
        Expression::And(a, b) => simplified(a) & simplified(b),
        Expression::Or(a, b) => simplified(a) | simplified(b),
        Expression::Not(inner) => !simplified(inner),
        Expression::Literal(literal) => literal.clone().into(),
        // Nothing is known of a variable's value, so one stands for every other expression.
        _ => Variable::new_unchecked("unknown").into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::effect;

    #[test]
    fn a_false_filter_leaves_no_request() {
        insta::assert_snapshot!(
            effect(FoldConstantFilters, "SELECT * { ?offer :price ?price FILTER(false || !true) }").unwrap()
        );
    }

    #[test]
    fn a_true_filter_goes() {
        insta::assert_snapshot!(
            effect(FoldConstantFilters, "SELECT * { ?offer :price ?price FILTER(?price > 1 || true) }").unwrap()
        );
    }

    #[test]
    fn a_filter_that_may_be_an_error_stays() {
        assert_eq!(
            effect(FoldConstantFilters, "SELECT * { ?offer :price ?price FILTER(?price = ?price || false) }"),
            None
        );
    }
}
