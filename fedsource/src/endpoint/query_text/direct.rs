//! A subquery as it is, with its keys joined in where they drive the server's join.

use fedcore::algebra::{certain_variables, in_scope_variables};
use fedcore::{Bindings, Subquery};
use oxrdf::{Term, Variable};
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern};

use super::columns::Columns;
use super::digits::Digits;
use super::keys::{KeyCheck, WrittenKeys, union};
use super::reader::{AnswerLayout, Reading, RequestBranch, RowChecker};
use super::split::SplitSubquery;
use crate::endpoint::engine::ServerEngine;
use crate::endpoint::job::{KeyForm, is_ordered};
use crate::endpoint::profile::Profile;

/// The pattern for some of the subquery's keys, and how its rows are read.
pub(super) fn select(
    split: &SplitSubquery<'_>,
    subquery: &Subquery,
    keys: &[Vec<Term>],
    form: KeyForm,
    profile: &Profile,
    columns: &mut Columns,
) -> (GraphPattern, RequestBranch) {
    let bound = subquery.bindings.as_ref().map_or(&[][..], |bindings| &bindings.variables);
    let selected = if split.local_steps.is_empty() { subquery.variables.clone() } else { split.selected(subquery) };
    let certain = always_bound(&split.pattern);
    let column =
        |variable| if certain.contains(variable) { columns.add_certain(variable) } else { columns.add(variable) };
    let wanted: Vec<usize> = selected.iter().map(column).collect();
    let mut pattern = match subquery.bindings {
        Some(_) => with_keys(&split.pattern, bound, keys, form, &profile.engine),
        None => split.pattern.clone(),
    };
    let digits = match subquery.as_written {
        true => Digits::default(),
        false => Digits::ask(&mut pattern, &mut selected.clone(), profile, columns),
    };
    if is_ordered(&pattern) {
        // A projection of DISTINCT rows would need a subquery, which need not keep its order.
        for variable in distinct_variables(&pattern) {
            columns.add(&variable);
        }
    }
    if split.local_steps.is_empty() {
        let keys = KeyCheck::new(bound.iter().map(|variable| columns.add(variable)).collect(), keys);
        return (pattern, RequestBranch { reading: Reading::Direct { columns: wanted, keys }, digits });
    }
    let layout = AnswerLayout { selected: selected.into_iter().zip(wanted).collect(), ..AnswerLayout::default() };
    let reader = RowChecker::new(&split.local_steps, subquery, keys, layout);
    (pattern, RequestBranch { reading: Reading::Checked(Box::new(reader)), digits })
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
