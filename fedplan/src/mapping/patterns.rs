//! Helpers that inspect and construct graph patterns.

use fedcore::algebra::{as_conjunction, in_scope_variables, join};
use oxrdf::Variable;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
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
