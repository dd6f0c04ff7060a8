//! The subqueries that a database takes.

use std::collections::BTreeSet;

use fedcore::Subquery;
use fedcore::algebra::{as_conjunction, conjuncts, expression_variables, quad_variables, subexpressions};
use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern};
use spargebra::term::QuadPattern;

/// A filtered conjunction, whose rows may be counted by groups.
pub(super) struct Shape {
    pub(super) quads: Vec<QuadPattern>,
    pub(super) filters: Vec<Expression>,
    pub(super) grouping: Option<Grouping>,
}

/// DISTINCT is a grouping without counts.
pub(super) struct Grouping {
    pub(super) keys: Vec<Variable>,
    /// Each gets the number of rows in a group.
    pub(super) counts: Vec<Variable>,
}

impl Shape {
    pub(super) fn of(pattern: &GraphPattern) -> Option<Self> {
        let (mut rows, grouping) = match pattern {
            GraphPattern::Distinct { inner } => match &**inner {
                GraphPattern::Project { inner, variables } if !variables.is_empty() => {
                    (&**inner, Some(Grouping { keys: variables.clone(), counts: Vec::new() }))
                }
                _ => return None,
            },
            GraphPattern::Group { inner, variables, aggregates } if !aggregates.is_empty() => {
                let counts = aggregates.iter().map(|(name, _)| name.clone()).collect();
                (&**inner, Some(Grouping { keys: variables.clone(), counts }))
            }
            _ => (pattern, None),
        };
        let mut filters = Vec::new();
        while let GraphPattern::Filter { expr, inner } = rows {
            filters.extend(conjuncts(expr).into_iter().cloned());
            rows = inner;
        }
        let quads = as_conjunction(rows).filter(|quads| !quads.is_empty())?;
        let variables = quad_variables(&quads);
        let counts_rows = |(_, aggregate): &(Variable, AggregateExpression)| match aggregate {
            AggregateExpression::CountSolutions { distinct } => !distinct,
            AggregateExpression::FunctionCall {
                name: AggregateFunction::Count,
                expr: Expression::Variable(own),
                distinct,
            } => !distinct && variables.contains(own),
            AggregateExpression::FunctionCall { .. } => false,
        };
        let only_counts =
            !matches!(pattern, GraphPattern::Group { aggregates, .. } if !aggregates.iter().all(counts_rows));
        let has_exists = filters.iter().flat_map(subexpressions).any(|part| matches!(part, Expression::Exists(_)));
        (only_counts && !has_exists).then_some(Self { quads, filters, grouping })
    }

    /// The variables whose terms are needed, beside the number of rows.
    pub(super) fn read_variables(&self, subquery: &Subquery) -> BTreeSet<Variable> {
        let shown = self.grouping.as_ref().map_or(&subquery.variables, |grouping| &grouping.keys);
        let keys = subquery.bindings.iter().flat_map(|keys| &keys.variables);
        shown.iter().chain(keys).cloned().chain(self.filters.iter().flat_map(expression_variables)).collect()
    }
}
