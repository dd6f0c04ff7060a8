//! A subquery as it is, with its keys joined in where they drive the server's join.

use fedcore::algebra::{certain_variables, in_scope_variables};
use fedcore::{Bindings, Subquery};
use oxrdf::{Term, Variable};
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern};

use super::columns::Columns;
use super::keys::{WrittenKeys, union};
use crate::endpoint::engine::ServerEngine;
use crate::endpoint::job::{KeyForm, is_ordered};

/// The pattern for some of the subquery's keys, and the answer's column for each of its variables.
pub(super) fn select(
    subquery: &Subquery,
    keys: &[Vec<Term>],
    form: KeyForm,
    engine: &ServerEngine,
    columns: &mut Columns,
) -> (GraphPattern, Vec<usize>) {
    let certain = always_bound(&subquery.pattern);
    let column =
        |variable| if certain.contains(variable) { columns.add_certain(variable) } else { columns.add(variable) };
    let wanted = subquery.variables.iter().map(column).collect();
    let pattern = match &subquery.bindings {
        Some(bindings) => with_keys(&subquery.pattern, &bindings.variables, keys, form, engine),
        None => subquery.pattern.clone(),
    };
    if is_ordered(&pattern) {
        // A projection of DISTINCT rows would need a subquery, which need not keep its order.
        for variable in distinct_variables(&pattern) {
            columns.add(&variable);
        }
    }
    (pattern, wanted)
}

fn with_keys(
    pattern: &GraphPattern,
    variables: &[Variable],
    keys: &[Vec<Term>],
    form: KeyForm,
    engine: &ServerEngine,
) -> GraphPattern {
    // An unknown engine may take two spellings for one term, and would then give each row twice.
    let mut engine = engine.clone();
    engine.is_vouched_for |= !engine.is_known();
    let mut written = WrittenKeys::new(variables, keys, form, &engine);
    if is_ordered(pattern) && written.blocks.len() + usize::from(written.others.is_some()) > 1 {
        // A UNION would lose the order.
        written = WrittenKeys::new(variables, keys, KeyForm::Filter, &engine);
    }
    let listed = written.blocks.into_iter().map(|block| {
        let rows = block.into_iter().map(|row| row.into_iter().flatten().map(Term::from).collect());
        let mut rows: Vec<Vec<Term>> = rows.collect();
        // No row of the answer is dropped later, so a dialect's repeated key would double it.
        rows.dedup();
        let bindings = Bindings::new(variables.to_vec(), rows);
        Subquery::new(pattern.clone(), Vec::new()).with_bindings(bindings).bound_pattern()
    });
    union(listed.chain(written.others.map(|condition| filter(pattern.clone(), condition))))
}

/// Keeps ORDER BY at the top.
fn filter(pattern: GraphPattern, expr: Expression) -> GraphPattern {
    use GraphPattern::{Distinct, Filter, OrderBy, Project, Reduced};
    let within = |inner: Box<GraphPattern>, expr| Box::new(filter(*inner, expr));
    match pattern {
        OrderBy { inner, expression } => OrderBy { inner: within(inner, expr), expression },
        Project { inner, variables } => Project { inner: within(inner, expr), variables },
        Distinct { inner } => Distinct { inner: within(inner, expr) },
        Reduced { inner } => Reduced { inner: within(inner, expr) },
        _ => Filter { expr, inner: Box::new(pattern) },
    }
}

fn always_bound(pattern: &GraphPattern) -> Vec<Variable> {
    let mut certain: Vec<_> = certain_variables(pattern).into_iter().collect();
    if let GraphPattern::Group { aggregates, .. } = pattern {
        let counts = aggregates.iter().filter(|(_, value)| matches!(value, AggregateExpression::CountSolutions { .. }));
        certain.extend(counts.map(|(variable, _)| variable.clone()));
    }
    certain
}

fn distinct_variables(pattern: &GraphPattern) -> Vec<Variable> {
    match pattern {
        GraphPattern::Slice { inner, .. } => distinct_variables(inner),
        GraphPattern::Distinct { .. } | GraphPattern::Reduced { .. } => in_scope_variables(pattern),
        _ => Vec::new(),
    }
}
