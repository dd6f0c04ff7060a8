//! An equality in a filter as a join.

use std::sync::Arc;

use fedcore::algebra::{expression_variables, is_volatile, operands_mut, subexpressions, with_stack};
use oxrdf::Variable;
use spargebra::algebra::Expression;

use super::components::{components, filtered_join, replace};
use super::rule::{PlanRule, RuleContext};
use crate::plan::{Equality, Operator, Plan};

/// Where only a filter such as `?a = STR(?b)` links two parts of a join, computes one part's
/// variable from the other's rows. Its values then go to members as keys.
#[derive(Debug, Clone, Copy, Default)]
pub struct JoinOnEquality;

impl PlanRule for JoinOnEquality {
    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let Operator::Join { filters, .. } = node.operator() else { return None };
        let is_equality = |filter: &&Expression| matches!(filter, Expression::Equal(..) | Expression::SameTerm(..));
        let equalities: Vec<Expression> = filters.iter().filter(is_equality).cloned().collect();
        with_equalities(node, &equalities, context)
    }
}

/// The plan without the rows for which one of these fails, or with fewer of them. They are tested above it.
fn with_equalities(plan: &Plan, equalities: &[Expression], context: &RuleContext<'_>) -> Option<Arc<Plan>> {
    let (below, equalities): (_, Vec<Expression>) = match plan.operator() {
        _ if equalities.is_empty() => return None,
        Operator::Join { operands, filters } if operands.len() > 1 => {
            return solved(operands, filters, equalities, context);
        }
        Operator::Join { operands, .. } => (operands.first()?, equalities.to_vec()),
        Operator::Extend { inner, variable, value }
            if value.exists.is_empty() && !is_volatile(&value.expression) && !inner.variables().contains(variable) =>
        {
            (
                inner,
                equalities.iter().filter_map(|equality| substituted(equality, variable, &value.expression)).collect(),
            )
        }
        Operator::LeftJoin { left, .. } | Operator::Minus { left, .. } | Operator::Filter { inner: left, .. } => (
            left,
            equalities
                .iter()
                .filter(|equality| expression_variables(equality).is_subset(left.certain()))
                .cloned()
                .collect(),
        ),
        _ => return None,
    };
    let rewritten = with_stack(|| with_equalities(below, &equalities, context))?;
    let mut operator = plan.operator().clone();
    *operator.inputs_mut().into_iter().next()? = rewritten;
    Some(Plan::new(operator))
}

fn solved(
    before: &[Arc<Plan>],
    filters: &[Expression],
    equalities: &[Expression],
    context: &RuleContext<'_>,
) -> Option<Arc<Plan>> {
    let mut operands = before.to_vec();
    let mut has_changed = false;
    loop {
        let parts = components(&operands);
        let directions = equalities.iter().filter(|_| parts.len() > 1).flat_map(both_directions);
        let options = directions.filter_map(|equality| solve(equality, &parts, filters, context));
        let Some((replaced, node)) = options.min_by(|a, b| cost(&a.1).total_cmp(&cost(&b.1))) else { break };
        replace(&mut operands, &replaced, node);
        has_changed = true;
    }
    has_changed.then(|| Plan::join(operands, filters.to_vec()))
}

/// Each side that reads just one variable can be solved for it.
fn both_directions(condition: &Expression) -> Vec<Equality> {
    let (Expression::Equal(a, b) | Expression::SameTerm(a, b)) = condition else { return Vec::new() };
    let direction = |(unknown, known): (&Expression, &Expression)| {
        let [variable] = <[Variable; 1]>::try_from(Vec::from_iter(expression_variables(unknown))).ok()?;
        let mut equality = Equality::new(variable, unknown.clone(), known.clone());
        equality.is_same_term = matches!(condition, Expression::SameTerm(..));
        Some(equality)
    };
    [(&**a, &**b), (b, a)].into_iter().filter_map(direction).collect()
}

/// The operands that the known side reads, and the node that takes their place.
fn solve(
    mut equality: Equality,
    parts: &[Vec<Arc<Plan>>],
    filters: &[Expression],
    context: &RuleContext<'_>,
) -> Option<(Vec<Arc<Plan>>, Arc<Plan>)> {
    let read = expression_variables(&equality.known);
    let is_read = |part: &&Vec<Arc<Plan>>| {
        part.iter().flat_map(|operand| operand.variables().iter()).any(|variable| read.contains(variable))
    };
    let (known, others): (Vec<_>, Vec<_>) = parts.iter().partition(is_read);
    // The domain is evaluated once for its terms, and once more for the join.
    let domains = others.into_iter().flatten().filter(|operand| {
        operand.certain().contains(&equality.variable) && !operand.is_correlated() && operand.is_repeatable()
    });
    let domain = Arc::clone(domains.min_by(|a, b| cost(a).total_cmp(&cost(b)))?);
    let known: Vec<Arc<Plan>> = known.into_iter().flatten().cloned().collect();
    if known.is_empty() {
        return None;
    }
    equality.is_sendable = context.can_send(&equality.unknown);
    let inner = filtered_join(known.clone(), filters);
    Some((known, Plan::new(Operator::SolveEquality { inner, domain, equality: Arc::new(equality) })))
}

/// Orders plans by their rows. Those that need keys, or are not counted, come after all others.
fn cost(plan: &Plan) -> f64 {
    const UNCOUNTED: f64 = 1e12;
    let forecast = plan.forecast(&[], 1.0);
    forecast.rows + forecast.scanned.min(UNCOUNTED) + forecast.wait
}

/// `None` if the expression asks whether the variable is bound.
fn substituted(expression: &Expression, variable: &Variable, value: &Expression) -> Option<Expression> {
    /// A run of BINDs that each read the last one twice would double the expression each time.
    const LARGEST: usize = 200;
    let mut copy = expression.clone();
    let mut open = vec![&mut copy];
    while let Some(part) = open.pop() {
        match part {
            Expression::Bound(own) if own == variable => return None,
            Expression::Variable(own) if own == variable => *part = value.clone(),
            _ => open.extend(operands_mut(part)),
        }
    }
    let is_small = subexpressions(&copy).count() <= LARGEST;
    is_small.then_some(copy)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::effect;

    #[test]
    fn the_smaller_side_gives_the_keys() {
        insta::assert_snapshot!(
            effect(JoinOnEquality, "SELECT * { ?book :year ?year . ?thing :label ?text FILTER(?text = STR(?year)) }")
                .unwrap()
        );
    }

    #[test]
    fn a_bind_after_both_sides_is_seen_through() {
        let query = "SELECT * { ?book :year ?year . ?thing :label ?text BIND(CONCAT('in ', STR(?year)) AS ?t) FILTER(?t = ?text) }";
        insta::assert_snapshot!(effect(JoinOnEquality, query).unwrap());
    }

    #[test]
    fn linked_operands_and_other_comparisons_are_left_alone() {
        assert_eq!(effect(JoinOnEquality, "SELECT * { ?book :year ?year ; :label ?text FILTER(?text = ?year) }"), None);
        assert_eq!(
            effect(JoinOnEquality, "SELECT * { ?book :year ?year . ?thing :label ?text FILTER(?text < ?year) }"),
            None
        );
    }
}
