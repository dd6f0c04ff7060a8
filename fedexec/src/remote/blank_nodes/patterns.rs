//! The graph patterns with which rows are found by their blank nodes.

use fedcore::algebra::{
    as_conjunction, call, certain_variables, children, filter, in_scope_variables, join, or, subpatterns, union,
    with_stack,
};
use fedcore::rdf12::may_have_blank_node;
use oxrdf::{Literal, Variable};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern};

pub(in crate::remote) fn only_rows_with_blank_nodes(pattern: GraphPattern, columns: &[Variable]) -> GraphPattern {
    let quads = as_conjunction(&pattern).unwrap_or_default();
    let test = |column: &Variable| match quads.iter().any(|quad| quad.subject == column.clone().into()) {
        true => is_blank(column),
        false => may_have_blank_node(column),
    };
    let any = columns.iter().map(test).reduce(or);
    filter(pattern, any.unwrap_or_else(|| Literal::from(false).into()))
}

pub(super) fn is_blank(variable: &Variable) -> Expression {
    call(Function::IsBlank, variable.clone())
}

/// Whether some part of the pattern can bind the variable to a blank node of the data.
pub(super) fn may_be_blank(pattern: &GraphPattern, variable: &Variable) -> bool {
    let is_variable = |term: &TermPattern| matches!(term, TermPattern::Variable(own) if own == variable);
    subpatterns(pattern).any(|part| match part {
        GraphPattern::Bgp { patterns } => {
            patterns.iter().any(|triple| is_variable(&triple.subject) || is_variable(&triple.object))
        }
        GraphPattern::Path { subject, object, .. } => is_variable(subject) || is_variable(object),
        GraphPattern::Graph { name: NamedNodePattern::Variable(name), .. } => name == variable,
        GraphPattern::Extend { variable: own, expression, .. } if own == variable => match expression {
            Expression::Variable(source) => source == variable || with_stack(|| may_copy_blank(pattern, source)),
            Expression::If(..) | Expression::Coalesce(_) | Expression::FunctionCall(Function::Custom(_), _) => true,
            _ => false,
        },
        GraphPattern::Group { aggregates, .. } => {
            aggregates.iter().any(|(own, value)| own == variable && !is_number(value))
        }
        _ => false,
    })
}

/// The parser writes `(COUNT(*) AS ?n)` as a copy of the aggregate, which is the one copy worth knowing.
fn may_copy_blank(pattern: &GraphPattern, source: &Variable) -> bool {
    let is_aggregate = |part: &GraphPattern| matches!(part, GraphPattern::Group { aggregates, .. } if aggregates.iter().any(|(own, value)| own == source && is_number(value)));
    !subpatterns(pattern).any(is_aggregate)
}

fn is_number(aggregate: &AggregateExpression) -> bool {
    use AggregateFunction::{Avg, Count, Sum};
    matches!(
        aggregate,
        AggregateExpression::CountSolutions { .. } | AggregateExpression::FunctionCall { name: Count | Sum | Avg, .. }
    )
}

/// The solutions that bind a variable, as a pattern in which it is always bound. A join on the
/// variable then finds just the rows with its value. `None` if there is no such pattern.
pub(super) fn binding(pattern: &GraphPattern, variable: &Variable) -> Option<GraphPattern> {
    if certain_variables(pattern).contains(variable) {
        return Some(pattern.clone());
    }
    let has_variable = |part: &GraphPattern| in_scope_variables(part).contains(variable);
    let within = |part: &GraphPattern| with_stack(|| binding(part, variable));
    match pattern {
        GraphPattern::Union { left, right } => match (has_variable(left), has_variable(right)) {
            (true, true) => Some(union(within(left)?, within(right)?)),
            (true, false) => within(left),
            (false, _) => within(right),
        },
        GraphPattern::LeftJoin { left, right, expression } if !has_variable(left) => {
            Some(expression.iter().cloned().fold(join(within(right)?, (**left).clone()), filter))
        }
        GraphPattern::Join { left, right } if !has_variable(left) => Some(join(within(right)?, (**left).clone())),
        GraphPattern::Join { right, .. } | GraphPattern::LeftJoin { right, .. } if has_variable(right) => None,
        GraphPattern::Extend { variable: own, .. } if own == variable => None,
        GraphPattern::Join { .. }
        | GraphPattern::LeftJoin { .. }
        | GraphPattern::Minus { .. }
        | GraphPattern::Filter { .. }
        | GraphPattern::Extend { .. }
        | GraphPattern::Project { .. }
        | GraphPattern::Distinct { .. } => {
            let first = within(children(pattern).first()?)?;
            let mut narrowed = pattern.clone();
            *fedcore::algebra::children_mut(&mut narrowed).into_iter().next()? = first;
            Some(narrowed)
        }
        _ => None,
    }
}

/// The join of two patterns that share only `link`, which both always bind. Optional parts and
/// filters of the second end up at the top, since servers join a flat group best.
pub(super) fn attach(start: GraphPattern, next: GraphPattern, link: &Variable) -> GraphPattern {
    match next {
        GraphPattern::Filter { expr, inner } => filter(with_stack(|| attach(start, *inner, link)), expr),
        GraphPattern::LeftJoin { left, right, expression } if certain_variables(&left).contains(link) => {
            GraphPattern::LeftJoin { left: Box::new(with_stack(|| attach(start, *left, link))), right, expression }
        }
        other => join(start, other),
    }
}

/// Takes the filters off the top of a pattern.
pub(super) fn without_filters(mut pattern: GraphPattern, filters: &mut Vec<Expression>) -> GraphPattern {
    while let GraphPattern::Filter { expr, inner } = pattern {
        filters.push(expr);
        pattern = *inner;
    }
    pattern
}
