//! Helpers that inspect and construct graph patterns.

use fedcore::algebra::{as_conjunction, children, expressions, in_scope_variables, join, subexpressions};
use oxrdf::Variable;
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GraphNamePattern, QuadPattern, TriplePattern};

use crate::PreparedQuery;

pub(super) fn quad(triple: &TriplePattern) -> QuadPattern {
    let TriplePattern { subject, predicate, object } = triple.clone();
    QuadPattern { subject, predicate, object, graph_name: GraphNamePattern::DefaultGraph }
}

/// The pattern of a rule, with variables in place of blank nodes.
pub(super) fn pattern_of(rule: &Query) -> GraphPattern {
    PreparedQuery::new(rule).pattern().clone()
}

/// The patterns inside an expression's EXISTS.
pub(super) fn tested(expression: &Expression) -> impl Iterator<Item = &GraphPattern> {
    subexpressions(expression).filter_map(|part| match part {
        Expression::Exists(pattern) => Some(&**pattern),
        _ => None,
    })
}

/// The pattern and all below it, also inside EXISTS.
pub(super) fn all_parts(pattern: &GraphPattern) -> impl Iterator<Item = &GraphPattern> {
    let mut open = vec![pattern];
    std::iter::from_fn(move || {
        let next = open.pop()?;
        open.extend(children(next).into_iter().chain(expressions(next).into_iter().flat_map(tested)));
        Some(next)
    })
}

/// Quad patterns that each solution matches.
pub(super) fn required_quads(pattern: &GraphPattern) -> Vec<QuadPattern> {
    let (mut open, mut quads) = (vec![pattern], Vec::new());
    while let Some(pattern) = open.pop() {
        match pattern {
            GraphPattern::Join { left, right } => open.extend([&**right, left]),
            GraphPattern::Filter { inner, .. }
            | GraphPattern::Extend { inner, .. }
            | GraphPattern::LeftJoin { left: inner, .. }
            | GraphPattern::Minus { left: inner, .. } => open.push(inner),
            other => quads.extend(as_conjunction(other).unwrap_or_default()),
        }
    }
    quads
}

/// No solution.
pub(super) fn nothing(variables: Vec<Variable>) -> GraphPattern {
    GraphPattern::Values { variables, bindings: Vec::new() }
}

pub(super) fn filtered(inner: GraphPattern, expr: Expression) -> GraphPattern {
    GraphPattern::Filter { expr, inner: Box::new(inner) }
}

pub(super) fn extended(inner: GraphPattern, variable: Variable, expression: Expression) -> GraphPattern {
    GraphPattern::Extend { inner: Box::new(inner), variable, expression }
}

/// The set of solutions on some variables.
pub(super) fn set_of(inner: GraphPattern, variables: Vec<Variable>) -> GraphPattern {
    GraphPattern::Distinct { inner: Box::new(GraphPattern::Project { inner: Box::new(inner), variables }) }
}

/// A balanced tree, so that thousands of rules make no deep one.
pub(super) fn union(mut branches: Vec<GraphPattern>) -> Option<GraphPattern> {
    if branches.len() < 2 {
        return branches.pop();
    }
    let right = branches.split_off(branches.len().div_ceil(2));
    Some(GraphPattern::Union { left: Box::new(union(branches)?), right: Box::new(union(right)?) })
}

/// The join, with neighbouring triple patterns in one group and each of them once.
pub(super) fn merged(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    match (left, right) {
        (GraphPattern::Bgp { mut patterns }, GraphPattern::Bgp { patterns: more }) => {
            for triple in more {
                if !patterns.contains(&triple) {
                    patterns.push(triple);
                }
            }
            GraphPattern::Bgp { patterns }
        }
        (GraphPattern::Join { left, right: last }, right @ GraphPattern::Bgp { .. }) => {
            join(*left, merged(*last, right))
        }
        (left, right) => join(left, right),
    }
}

/// Whether the pattern binds a variable that is not listed.
pub(super) fn has_others(pattern: &GraphPattern, listed: &[Variable]) -> bool {
    in_scope_variables(pattern).iter().any(|variable| !listed.contains(variable))
}
