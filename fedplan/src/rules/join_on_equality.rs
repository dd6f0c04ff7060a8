//! An equality in a filter as a join.

use std::sync::Arc;

use fedcore::algebra::{
    and, conjuncts, equal, expression_variables, is_volatile, not, operands_mut, subexpressions, with_stack,
};
use oxrdf::{Literal, Variable};
use spargebra::algebra::Expression;

use super::components::{components, filtered_join, replace};
use super::rule::{PlanRule, RuleContext};
use crate::logical::decides;
use crate::plan::{Equality, Formula, Operator, Plan};

/// Each alternative of a filter evaluates the join's operands anew.
const MOST_ALTERNATIVES: usize = 4;

/// Where only a filter such as `?a = STR(?b)` links two parts of a join, computes one part's
/// variable from the other's rows. Its values then go to members as keys.
///
/// It does the same for the condition of an OPTIONAL, and for each alternative of `?a = ?b || ?a = ?c`.
#[derive(Debug, Clone, Copy, Default)]
pub struct JoinOnEquality;

impl PlanRule for JoinOnEquality {
    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        match node.operator() {
            Operator::Join { operands, filters } => with_equalities(node, &equalities(filters), context)
                .or_else(|| (0..filters.len()).find_map(|at| by_alternatives(operands, filters, at, context))),
            Operator::LeftJoin { left, right, condition: Some(condition) } => {
                let right = with_keys_from(left, right, &condition.expression, context)?;
                Some(guarded_left_join(left, right, condition, node.variables()))
            }
            _ => None,
        }
    }
}

/// The equalities that must hold for all these conditions to hold.
fn equalities(conditions: &[Expression]) -> Vec<Expression> {
    let is_equality = |part: &&Expression| matches!(part, Expression::Equal(..) | Expression::SameTerm(..));
    conditions.iter().flat_map(conjuncts).filter(is_equality).cloned().collect()
}

/// A union with one join for each alternative of one filter. A row belongs to the first that holds for it.
fn by_alternatives(
    operands: &[Arc<Plan>],
    filters: &[Expression],
    at: usize,
    context: &RuleContext<'_>,
) -> Option<Arc<Plan>> {
    let alternatives = alternatives(&filters[at]);
    let is_repeatable = || operands.iter().all(Plan::is_repeatable) && !filters.iter().any(is_volatile);
    if !(2..=MOST_ALTERNATIVES).contains(&alternatives.len()) || !is_repeatable() {
        return None;
    }
    let fails =
        |earlier: &Expression| not(Expression::Coalesce(vec![as_boolean(earlier), Literal::from(false).into()]));
    let branch = |(number, alternative): (usize, &Expression)| {
        let mut own = filters.to_vec();
        own[at] = alternative.clone();
        own.extend(alternatives[..number].iter().map(fails));
        let join = Plan::join(operands.iter().map(|operand| operand.copied()).collect(), own);
        with_equalities(&join, &equalities(std::slice::from_ref(alternative)), context)
    };
    alternatives.iter().enumerate().map(branch).collect::<Option<_>>().map(Plan::union)
}

/// The operands of `||`. A list of variables after IN means the same.
fn alternatives(condition: &Expression) -> Vec<Expression> {
    match condition {
        Expression::Or(a, b) => with_stack(|| [alternatives(a), alternatives(b)].concat()),
        Expression::In(value, listed) if listed.len() <= MOST_ALTERNATIVES => {
            listed.iter().map(|other| equal((**value).clone(), other.clone())).collect()
        }
        other => vec![other.clone()],
    }
}

fn as_boolean(condition: &Expression) -> Expression {
    not(not(condition.clone()))
}

/// The right side of an OPTIONAL, joined with the left's values that its condition equates with its own.
/// It then has variables of the left, and gets keys for them.
fn with_keys_from(
    left: &Arc<Plan>,
    right: &Arc<Plan>,
    condition: &Expression,
    context: &RuleContext<'_>,
) -> Option<Arc<Plan>> {
    if left.shares_variable(right) || !left.is_repeatable() || left.is_correlated() || cost(left) > cost(right) {
        return None;
    }
    equalities(std::slice::from_ref(condition)).into_iter().find_map(|equality| {
        let mut read = Vec::from_iter(expression_variables(&equality));
        read.retain(|variable| left.variables().contains(variable));
        let are_bound = read.iter().cloned().map(Expression::Bound).collect();
        let needs_values = subexpressions(&equality).all(|part| !tolerates_unbound(part));
        let values = Plan::new(Operator::Distinct(Plan::project(left.copied(), read)));
        let mut operands = vec![Plan::join(vec![values], are_bound)];
        let filters = match right.operator() {
            Operator::Join { operands: own, filters }
                if filters.iter().flat_map(expression_variables).all(|v| !left.variables().contains(&v)) =>
            {
                operands.extend(own.iter().cloned());
                filters.clone()
            }
            _ => {
                operands.push(Arc::clone(right));
                Vec::new()
            }
        };
        solved(&operands, &filters, std::slice::from_ref(&equality), context).filter(|_| needs_values)
    })
}

/// An OPTIONAL whose right side has copies of the left's values. A row of the left that lacks one of those would
/// take it from the right, and then pass the condition. So it is marked beforehand.
fn guarded_left_join(left: &Arc<Plan>, right: Arc<Plan>, condition: &Formula, columns: &[Variable]) -> Arc<Plan> {
    let is_uncertain = |variable: &&Variable| left.variables().contains(variable) && !left.certain().contains(variable);
    let are_bound = right.variables().iter().filter(is_uncertain).cloned().map(Expression::Bound);
    let mut condition = condition.clone();
    let Some(are_bound) = are_bound.reduce(and) else {
        return Plan::new(Operator::LeftJoin { left: Arc::clone(left), right, condition: Some(condition) });
    };
    // No query's variable has a space in its name.
    let mark = Variable::new_unchecked("has values");
    condition.expression = and(mark.clone().into(), condition.expression);
    let left = Plan::extend(Arc::clone(left), mark, are_bound);
    Plan::project(Plan::new(Operator::LeftJoin { left, right, condition: Some(condition) }), columns.to_vec())
}

/// Whether an expression can have a value although an operand has none.
fn tolerates_unbound(expression: &Expression) -> bool {
    use Expression::{And, Bound, Coalesce, If, In, Or};
    matches!(expression, And(..) | Or(..) | Bound(_) | Coalesce(_) | If(..) | In(..))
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
            let below = equalities.iter().filter_map(|equality| substituted(equality, variable, &value.expression));
            (inner, below.collect())
        }
        Operator::LeftJoin { left, .. } | Operator::Minus { left, .. } | Operator::Filter { inner: left, .. } => {
            (left, equalities.iter().filter(|equality| decides(left, equality)).cloned().collect())
        }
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
