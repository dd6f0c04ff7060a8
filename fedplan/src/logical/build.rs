//! Constructors that flatten joins and unions and move filters down.

use std::sync::Arc;

use fedcore::algebra::{expression_variables, is_volatile, subexpressions, with_stack};
use oxrdf::Variable;
use spargebra::algebra::Expression;

use crate::{Formula, Operator, Plan};

/// A plan with one solution that binds nothing.
pub(crate) fn unit() -> Arc<Plan> {
    Plan::values(Vec::new(), vec![Vec::new()])
}

pub(crate) fn distinct(inner: Arc<Plan>, variables: Vec<Variable>) -> Arc<Plan> {
    Plan::new(Operator::Distinct(Plan::project(inner, variables)))
}

pub(crate) fn extend(inner: Arc<Plan>, variable: Variable, value: impl Into<Formula>) -> Arc<Plan> {
    Plan::new(Operator::Extend { inner, variable, value: value.into() })
}

/// One join of all operands, with all their triple patterns in one conjunction.
pub(crate) fn join(operands: impl IntoIterator<Item = Arc<Plan>>) -> Arc<Plan> {
    let mut open: Vec<Arc<Plan>> = operands.into_iter().collect();
    open.reverse();
    let (mut quads, mut operands, mut filters) = (Vec::new(), Vec::<Arc<Plan>>::new(), Vec::new());
    while let Some(operand) = open.pop() {
        match operand.operator() {
            Operator::Bgp(more) => quads.extend(more.iter().cloned()),
            Operator::Values { variables, rows } if variables.is_empty() && rows.len() == 1 => {}
            // Other operands must not bind what a filter is to see unbound.
            Operator::Join { operands: parts, filters: own } if own.iter().all(|f| decides(&operand, f)) => {
                open.extend(parts.iter().rev().cloned());
                filters.extend(own.iter().cloned());
            }
            Operator::Parameters { .. } if operands.iter().any(|kept| kept.id() == operand.id()) => {}
            _ => operands.push(operand),
        }
    }
    if !quads.is_empty() {
        let mut seen = std::collections::HashSet::new();
        quads.retain(|quad| seen.insert(quad.clone()));
        operands.insert(0, Plan::new(Operator::Bgp(quads)));
    }
    match operands.len() {
        0 | 1 if filters.is_empty() => operands.pop().unwrap_or_else(unit),
        _ => Plan::new(Operator::Join { operands, filters }),
    }
}

/// Filters by a [movable](is_movable) condition, at the lowest operator that decides it.
pub(crate) fn filter(inner: Arc<Plan>, condition: &Expression) -> Arc<Plan> {
    let mut operator = inner.operator().clone();
    let below = match &mut operator {
        Operator::Join { operands, filters } => {
            let conjunction_decides = |o: &Arc<Plan>| matches!(o.operator(), Operator::Bgp(_)) && decides(o, condition);
            let is_for_others = !operands.iter().any(conjunction_decides);
            let other = operands.iter_mut().find(|o| is_for_others && is_open(o) && decides(o, condition));
            if other.is_none() {
                filters.push(condition.clone());
            }
            other.into_iter().collect()
        }
        Operator::Union(branches) => branches.iter_mut().collect(),
        Operator::LeftJoin { left, .. } | Operator::Extend { inner: left, .. } if decides(left, condition) => {
            vec![left]
        }
        Operator::Minus { left, .. } | Operator::Filter { inner: left, .. } => vec![left],
        _ => return Plan::new(Operator::Join { operands: vec![inner], filters: vec![condition.clone()] }),
    };
    for input in below {
        *input = with_stack(|| filter(Arc::clone(input), condition));
    }
    Plan::new(operator)
}

/// Whether a filter can be moved below this operator.
fn is_open(plan: &Plan) -> bool {
    matches!(plan.operator(), Operator::Union(_) | Operator::LeftJoin { .. } | Operator::Minus { .. })
}

/// Whether each solution binds all that the condition reads.
pub(crate) fn decides(plan: &Plan, condition: &Expression) -> bool {
    expression_variables(condition).is_subset(plan.certain())
}

/// Whether a condition depends on nothing but its variables, so that it may be tested anywhere.
pub(crate) fn is_movable(condition: &Expression) -> bool {
    !is_volatile(condition) && !subexpressions(condition).any(|part| matches!(part, Expression::Exists(_)))
}

/// The conditions that `&&` joins.
pub(crate) fn conjuncts(condition: &Expression) -> Vec<&Expression> {
    let (mut open, mut found) = (vec![condition], Vec::new());
    while let Some(condition) = open.pop() {
        match condition {
            Expression::And(a, b) => open.extend([&**b, a]),
            other => found.push(other),
        }
    }
    found
}
