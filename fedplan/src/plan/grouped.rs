//! The subqueries with which a member groups the rows of an access.

use fedcore::{Source, Subquery};
use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, Expression, Function, GraphPattern};

use super::node::{Access, PartialAggregates};
use super::target::Target;

/// Two subqueries that between them cover each row of an access at one member.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct GroupedSubqueries {
    /// The groups that the member can be trusted to compute.
    pub groups: Option<Subquery>,
    /// The other rows, with all variables of the access.
    pub rows: Option<Subquery>,
}

impl Access {
    /// What to ask a target for these groups, ordered for keys that bind `bound`.
    pub fn grouped(
        &self,
        target: &Target,
        source: &dyn Source,
        bound: &[Variable],
        partial: &PartialAggregates,
    ) -> GroupedSubqueries {
        let all_rows = self.subquery(target, bound).pattern;
        let rows = |pattern| Some(Subquery::new(pattern, self.variables()));
        let groups = |pattern| {
            let can_group = target.speaks_sparql() && self.known_rows(target).is_none();
            Some(group(pattern, partial)).filter(|subquery| can_group && source.description().accepts(subquery))
        };
        if let Some(groups) = groups(all_rows.clone()) {
            return GroupedSubqueries { groups: Some(groups), rows: None };
        }
        // Some engines put different literals into one group, but can group the other terms.
        let filtered = |inner, expr| GraphPattern::Filter { expr, inner: Box::new(inner) };
        let may_be_literal = partial.keys.iter().filter(|key| !self.is_resource(key));
        let tests: Vec<Expression> =
            may_be_literal.map(|key| Expression::FunctionCall(Function::IsLiteral, vec![key.clone().into()])).collect();
        let without_literals =
            tests.iter().map(|test| Expression::Not(Box::new(test.clone()))).fold(all_rows.clone(), filtered);
        match (tests.into_iter().reduce(|a, b| Expression::Or(Box::new(a), Box::new(b))), groups(without_literals)) {
            (Some(has_literal), Some(groups)) => {
                GroupedSubqueries { groups: Some(groups), rows: rows(filtered(all_rows, has_literal)) }
            }
            _ => GroupedSubqueries { groups: None, rows: rows(all_rows) },
        }
    }
}

fn group(rows: GraphPattern, partial: &PartialAggregates) -> Subquery {
    let others = partial.aggregates.iter().filter_map(|aggregate| {
        let expr = aggregate.arguments.first()?.clone().into();
        let value = AggregateExpression::FunctionCall { name: aggregate.function.clone()?, expr, distinct: false };
        Some((aggregate.variable.clone(), value))
    });
    let count = (partial.count.clone(), AggregateExpression::CountSolutions { distinct: false });
    let aggregates = std::iter::once(count).chain(others).collect();
    Subquery::new(
        GraphPattern::Group { inner: Box::new(rows), variables: partial.keys.clone(), aggregates },
        partial.columns(),
    )
}
