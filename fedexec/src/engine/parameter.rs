//! The values that a caller gives a query's variables, and lists of them.

use std::mem::take;

use fedcore::algebra::{children_mut, mentioned_variables, with_stack};
use indexmap::IndexSet;
use oxrdf::{Literal, NamedNode, Variable};
use spargebra::algebra::GraphPattern;
use spargebra::term::GroundTerm;

use crate::error::{Error, Result};

/// The value of a parameter. Text becomes a string literal, so an IRI must be a [`NamedNode`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Parameter(pub(super) GroundTerm);

macro_rules! parameter_from {
    ($through:ty: $($type:ty),*) => {
        $(impl From<$type> for Parameter {
            fn from(value: $type) -> Self {
                Self(<$through>::from(value).into())
            }
        })*
    };
}

parameter_from!(GroundTerm: GroundTerm, NamedNode, Literal);
parameter_from!(Literal: &str, String, bool, i32, i64, u32, u64, f64);

/// Writes a VALUES clause at the start of each SELECT that mentions the variable, subqueries included.
pub(super) fn restrict(pattern: &mut GraphPattern, variable: &Variable, values: &[GroundTerm]) -> Result<()> {
    let rows = values.iter().collect::<IndexSet<_>>().into_iter().map(|value| vec![Some(value.clone())]).collect();
    let table = GraphPattern::Values { variables: vec![variable.clone()], bindings: rows };
    if restrict_select(pattern, variable, &table) {
        Ok(())
    } else {
        Err(Error::Unusable(format!("{variable} is given values, but the query has no such variable")))
    }
}

/// Returns whether this SELECT or one inside it mentions the variable.
fn restrict_select(select: &mut GraphPattern, variable: &Variable, table: &GraphPattern) -> bool {
    let mut visible = select.clone();
    hide_subqueries(body(&mut visible));
    let is_mentioned = mentioned_variables(&visible).contains(variable);
    let is_inside = restrict_subqueries(body(select), variable, table);
    if is_mentioned {
        prepend(body(select), table);
    }
    is_mentioned || is_inside
}

fn restrict_subqueries(pattern: &mut GraphPattern, variable: &Variable, table: &GraphPattern) -> bool {
    if is_select(pattern) {
        return restrict_select(pattern, variable, table);
    }
    let restricted = children_mut(pattern)
        .into_iter()
        .filter_map(|child| with_stack(|| restrict_subqueries(child, variable, table)).then_some(()));
    restricted.count() > 0
}

fn is_select(pattern: &GraphPattern) -> bool {
    use GraphPattern::{Distinct, Project, Reduced, Slice};
    matches!(pattern, Slice { .. } | Distinct { .. } | Reduced { .. } | Project { .. })
}

/// What lies below a SELECT's projection.
fn body(select: &mut GraphPattern) -> &mut GraphPattern {
    match select {
        GraphPattern::Slice { inner, .. } | GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => {
            body(inner)
        }
        GraphPattern::Project { inner, .. } => inner,
        other => other,
    }
}

/// Leaves only the projections of the subqueries.
fn hide_subqueries(pattern: &mut GraphPattern) {
    if is_select(pattern) {
        *body(pattern) = GraphPattern::default();
    } else {
        children_mut(pattern).into_iter().for_each(|child| with_stack(|| hide_subqueries(child)));
    }
}

/// Joins the table in before the first pattern, so that every BIND, FILTER and OPTIONAL sees it.
fn prepend(pattern: &mut GraphPattern, table: &GraphPattern) {
    use GraphPattern as P;
    match pattern {
        P::Union { left, right } => [left, right].into_iter().for_each(|branch| with_stack(|| prepend(branch, table))),
        P::Join { left: first, .. }
        | P::LeftJoin { left: first, .. }
        | P::Minus { left: first, .. }
        | P::Filter { inner: first, .. }
        | P::Extend { inner: first, .. }
        | P::OrderBy { inner: first, .. }
        | P::Group { inner: first, .. } => with_stack(|| prepend(first, table)),
        _ => *pattern = P::Join { left: Box::new(table.clone()), right: Box::new(take(pattern)) },
    }
}
