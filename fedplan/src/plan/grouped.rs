//! The subqueries with which a member groups the rows of an access.

use fedcore::algebra::{call, expression_variables, extend, filter, not, or};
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
        // Some engines put different literals into one group, but can group the other terms. And they can compute
        // keys only from literals.
        let is_literal = |variable: &Variable| call(Function::IsLiteral, variable.clone());
        let is_computed = |key: &Variable| partial.computed.iter().any(|(own, _)| own == key);
        let may_be_literal = partial.keys.iter().filter(|key| !self.is_resource(key) && !is_computed(key));
        let arguments = partial.computed.iter().flat_map(|(_, value)| expression_variables(value));
        let (tests, failures): (Vec<Expression>, Vec<Expression>) = may_be_literal
            .map(|key| (not(is_literal(key)), is_literal(key)))
            .chain(arguments.map(|argument| (is_literal(&argument), not(is_literal(&argument)))))
            .unzip();
        match (failures.into_iter().reduce(or), groups(tests.into_iter().fold(all_rows.clone(), filter))) {
            (Some(fails), Some(groups)) => {
                GroupedSubqueries { groups: Some(groups), rows: rows(filter(all_rows, fails)) }
            }
            _ => GroupedSubqueries { groups: None, rows: rows(all_rows) },
        }
    }
}

fn group(rows: GraphPattern, partial: &PartialAggregates) -> Subquery {
    let rows = partial.computed.iter().cloned().fold(rows, |rows, (key, value)| extend(rows, key, value));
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
