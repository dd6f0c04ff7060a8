//! Short ways to build expressions and patterns.

use oxrdf::Variable;
use spargebra::algebra::{Expression, Function, GraphPattern};

/// Returns the call of a function with one argument.
pub fn call(function: Function, argument: impl Into<Expression>) -> Expression {
    Expression::FunctionCall(function, vec![argument.into()])
}

/// Returns `a = b`.
pub fn equal(a: impl Into<Expression>, b: impl Into<Expression>) -> Expression {
    Expression::Equal(Box::new(a.into()), Box::new(b.into()))
}

/// Returns `sameTerm(a, b)`.
pub fn same_term(a: impl Into<Expression>, b: impl Into<Expression>) -> Expression {
    Expression::SameTerm(Box::new(a.into()), Box::new(b.into()))
}

/// Returns `!condition`.
pub fn not(condition: Expression) -> Expression {
    Expression::Not(Box::new(condition))
}

/// Returns `a && b`.
pub fn and(a: Expression, b: Expression) -> Expression {
    Expression::And(Box::new(a), Box::new(b))
}

/// Returns `a || b`.
pub fn or(a: Expression, b: Expression) -> Expression {
    Expression::Or(Box::new(a), Box::new(b))
}

/// Joins some parts by [`and`], [`or`] or [`union`]. The tree is balanced, since servers recurse over it.
pub fn balanced<T>(mut parts: Vec<T>, join: fn(T, T) -> T) -> Option<T> {
    if parts.len() < 2 {
        return parts.pop();
    }
    let right = parts.split_off(parts.len().div_ceil(2));
    Some(join(balanced(parts, join)?, balanced(right, join)?))
}

/// Returns the conditions that `&&` joins.
pub fn conjuncts(condition: &Expression) -> Vec<&Expression> {
    let (mut open, mut found) = (vec![condition], Vec::new());
    while let Some(condition) = open.pop() {
        match condition {
            Expression::And(a, b) => open.extend([&**b, a]),
            other => found.push(other),
        }
    }
    found
}

/// Returns the solutions of `inner` in which a condition holds.
pub fn filter(inner: GraphPattern, condition: Expression) -> GraphPattern {
    GraphPattern::Filter { expr: condition, inner: Box::new(inner) }
}

/// Returns the solutions of `inner`, with a value for one more variable.
pub fn extend(inner: GraphPattern, variable: Variable, value: Expression) -> GraphPattern {
    GraphPattern::Extend { inner: Box::new(inner), variable, expression: value }
}

/// Returns the solutions of both patterns.
pub fn union(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    GraphPattern::Union { left: Box::new(left), right: Box::new(right) }
}

/// Returns the solutions of `inner`, with only these variables.
pub fn project(inner: GraphPattern, variables: Vec<Variable>) -> GraphPattern {
    GraphPattern::Project { inner: Box::new(inner), variables }
}

/// Returns the distinct values that `inner` has for some variables.
pub fn distinct(inner: GraphPattern, variables: Vec<Variable>) -> GraphPattern {
    GraphPattern::Distinct { inner: Box::new(project(inner, variables)) }
}

/// Returns no more than so many solutions of `inner`.
pub fn first_rows(inner: GraphPattern, rows: usize) -> GraphPattern {
    GraphPattern::Slice { inner: Box::new(inner), start: 0, length: Some(rows) }
}
