//! Access to the direct children of patterns and expressions, so that a recursive function has to
//! spell out only the cases that it treats specially.

use spargebra::algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression};

macro_rules! parts {
    ($children:ident, $expressions:ident, $operands:ident, $iter:ident $(, $mutable:tt)?) => {
        /// Returns the direct children of a pattern. Patterns inside EXISTS are not among them.
        pub fn $children(pattern: &$($mutable)? GraphPattern) -> Vec<&$($mutable)? GraphPattern> {
            match pattern {
                GraphPattern::Bgp { .. } | GraphPattern::Path { .. } | GraphPattern::Values { .. } => Vec::new(),
                GraphPattern::Join { left, right }
                | GraphPattern::LeftJoin { left, right, .. }
                | GraphPattern::Union { left, right }
                | GraphPattern::Minus { left, right } => vec![left, right],
                GraphPattern::Filter { inner, .. }
                | GraphPattern::Graph { inner, .. }
                | GraphPattern::Extend { inner, .. }
                | GraphPattern::OrderBy { inner, .. }
                | GraphPattern::Project { inner, .. }
                | GraphPattern::Distinct { inner }
                | GraphPattern::Reduced { inner }
                | GraphPattern::Slice { inner, .. }
                | GraphPattern::Group { inner, .. }
                | GraphPattern::Service { inner, .. } => vec![inner],
                #[cfg(feature = "sparql-12")]
                GraphPattern::Lateral { left, right } => vec![left, right],
                #[allow(unreachable_patterns, reason = "another crate may turn on LATERAL, which is refused")]
                _ => Vec::new(),
            }
        }

        /// Returns the expressions that this operator itself evaluates.
        pub fn $expressions(pattern: &$($mutable)? GraphPattern) -> Vec<&$($mutable)? Expression> {
            match pattern {
                GraphPattern::Filter { expr: expression, .. }
                | GraphPattern::Extend { expression, .. }
                | GraphPattern::LeftJoin { expression: Some(expression), .. } => vec![expression],
                GraphPattern::OrderBy { expression, .. } => {
                    expression.$iter().map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| key).collect()
                }
                GraphPattern::Group { aggregates, .. } => aggregates
                    .$iter()
                    .filter_map(|(_, aggregate)| match aggregate {
                        AggregateExpression::FunctionCall { expr, .. } => Some(expr),
                        AggregateExpression::CountSolutions { .. } => None,
                    })
                    .collect(),
                _ => Vec::new(),
            }
        }

        /// Returns the direct operands of an expression. Expressions inside EXISTS are not among
        /// them.
        pub fn $operands(expression: &$($mutable)? Expression) -> Vec<&$($mutable)? Expression> {
            match expression {
                Expression::NamedNode(_)
                | Expression::Literal(_)
                | Expression::Variable(_)
                | Expression::Bound(_)
                | Expression::Exists(_) => Vec::new(),
                Expression::Or(a, b)
                | Expression::And(a, b)
                | Expression::Equal(a, b)
                | Expression::SameTerm(a, b)
                | Expression::Greater(a, b)
                | Expression::GreaterOrEqual(a, b)
                | Expression::Less(a, b)
                | Expression::LessOrEqual(a, b)
                | Expression::Add(a, b)
                | Expression::Subtract(a, b)
                | Expression::Multiply(a, b)
                | Expression::Divide(a, b) => vec![a, b],
                Expression::UnaryPlus(a) | Expression::UnaryMinus(a) | Expression::Not(a) => vec![a],
                Expression::If(a, b, c) => vec![a, b, c],
                Expression::In(a, list) => std::iter::once(&$($mutable)? **a).chain(list).collect(),
                Expression::Coalesce(list) | Expression::FunctionCall(_, list) => list.$iter().collect(),
            }
        }
    };
}

parts!(children, expressions, operands, iter);
parts!(children_mut, expressions_mut, operands_mut, iter_mut, mut);

/// Lets `visit` change an expression, and then each operand that it has afterwards, from left to right.
pub fn visit_subexpressions(expression: &mut Expression, mut visit: impl FnMut(&mut Expression)) {
    let mut open = vec![expression];
    while let Some(part) = open.pop() {
        visit(part);
        open.extend(operands_mut(part).into_iter().rev());
    }
}

/// Returns the patterns of the EXISTS in the expressions that this operator itself evaluates.
pub fn tested_patterns_mut(pattern: &mut GraphPattern) -> Vec<&mut GraphPattern> {
    let mut tested = Vec::new();
    let mut open = expressions_mut(pattern);
    while let Some(expression) = open.pop() {
        match expression {
            Expression::Exists(pattern) => tested.push(&mut **pattern),
            _ => open.extend(operands_mut(expression)),
        }
    }
    tested
}

/// Returns the pattern of a query of any form.
pub fn query_pattern_mut(query: &mut spargebra::Query) -> &mut GraphPattern {
    use spargebra::Query::{Ask, Construct, Describe, Select};
    let (Select { pattern, .. } | Construct { pattern, .. } | Describe { pattern, .. } | Ask { pattern, .. }) = query;
    pattern
}
