//! Constructors that flatten joins and unions and move filters down.

use std::sync::Arc;

use fedcore::algebra::{expression_variables, has_exists, is_volatile, with_stack};
use oxrdf::Variable;
use spargebra::algebra::Expression;

use crate::{Operator, Plan};

/// A plan with one solution that binds nothing.
pub(crate) fn unit() -> Arc<Plan> {
    Plan::values(Vec::new(), vec![Vec::new()])
}

pub(crate) fn distinct(inner: Arc<Plan>, variables: Vec<Variable>) -> Arc<Plan> {
    Plan::new(Operator::Distinct(Plan::project(inner, variables)))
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

/// Filters by some [movable](is_movable) conditions, each at the lowest operator that decides it.
pub(crate) fn filter(inner: Arc<Plan>, conditions: &[&Expression]) -> Arc<Plan> {
    if conditions.is_empty() {
        return inner;
    }
    let mut operator = inner.operator().clone();
    let mut staying = conditions.to_vec();
    let move_down = |input: &mut Arc<Plan>, conditions: &[&Expression]| {
        *input = with_stack(|| filter(Arc::clone(input), conditions));
    };
    match &mut operator {
        Operator::Join { operands, filters } => {
            let conjunctions: Vec<_> =
                operands.iter().filter(|o| matches!(o.operator(), Operator::Bgp(_))).cloned().collect();
            let is_for_others = |condition: &Expression| !conjunctions.iter().any(|own| decides(own, condition));
            for operand in operands.iter_mut().filter(|operand| is_open(operand)) {
                let own: Vec<_> = staying.extract_if(.., |own| decides(operand, own) && is_for_others(own)).collect();
                move_down(operand, &own);
            }
            filters.extend(staying.drain(..).cloned());
        }
        Operator::Union(branches) => {
            branches.iter_mut().for_each(|branch| move_down(branch, conditions));
            staying.clear();
        }
        Operator::LeftJoin { left, .. } | Operator::Extend { inner: left, .. } => {
            let own: Vec<_> = staying.extract_if(.., |own| decides(left, own)).collect();
            move_down(left, &own);
        }
        Operator::Minus { left, .. } | Operator::Filter { inner: left, .. } => {
            move_down(left, &std::mem::take(&mut staying))
        }
        _ => {}
    }
    let moved = if staying.len() < conditions.len() { Plan::new(operator) } else { inner };
    Plan::join(vec![moved], staying.into_iter().cloned().collect())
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
    !is_volatile(condition) && !has_exists(condition)
}
