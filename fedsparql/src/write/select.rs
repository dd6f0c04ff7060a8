//! Writes queries and subqueries, whose clauses express the operators that a group cannot.

use oxrdf::Variable;
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression, QueryDataset};

use super::text::SparqlText;
use crate::algebra::{in_scope_variables, operands};

pub(super) fn is_select(pattern: &GraphPattern) -> bool {
    use GraphPattern::*;
    match pattern {
        Group { variables, aggregates, .. } => !variables.is_empty() || !aggregates.is_empty(),
        _ => matches!(pattern, Slice { .. } | Distinct { .. } | Reduced { .. } | Project { .. } | OrderBy { .. }),
    }
}

/// The operators at the top of a pattern that can be written as the clauses of a single SELECT.
struct SelectClauses<'a> {
    slice: Option<(usize, Option<usize>)>,
    modifier: &'static str,
    projection: Option<&'a [Variable]>,
    order: &'a [OrderExpression],
    body: &'a GraphPattern,
}

impl<'a> SelectClauses<'a> {
    fn of(pattern: &'a GraphPattern) -> Self {
        let mut this = Self { slice: None, modifier: "", projection: None, order: &[], body: pattern };
        loop {
            this.body = match this.body {
                // A slice and a projection can swap places.
                GraphPattern::Slice { inner, start, length } if this.slice.is_none() && this.modifier.is_empty() => {
                    this.slice = Some((*start, *length));
                    inner
                }
                GraphPattern::Distinct { inner } if projects(inner, this.projection) => {
                    this.modifier = "DISTINCT ";
                    inner
                }
                GraphPattern::Reduced { inner } if this.projection.is_none() && this.modifier.is_empty() => {
                    this.modifier = "REDUCED ";
                    inner
                }
                GraphPattern::Project { inner, variables }
                    if this.projection.is_none_or(|outer| outer.iter().all(|v| variables.contains(v))) =>
                {
                    this.projection.get_or_insert(variables);
                    inner
                }
                GraphPattern::OrderBy { inner, expression } => return Self { order: expression, body: inner, ..this },
                _ => return this,
            };
        }
    }
}

/// Returns whether a projection keeps all of a pattern's variables.
fn projects(pattern: &GraphPattern, projection: Option<&[Variable]>) -> bool {
    projection.is_none_or(|kept| in_scope_variables(pattern).iter().all(|variable| kept.contains(variable)))
}

/// A grouping, with the conditions and assignments above it that fit into the same SELECT.
struct GroupClauses<'a> {
    assignments: Vec<(&'a Variable, &'a Expression)>,
    having: Vec<&'a Expression>,
    keys: &'a [Variable],
    aggregates: &'a [(Variable, AggregateExpression)],
    body: &'a GraphPattern,
}

impl<'a> GroupClauses<'a> {
    fn of(clauses: &SelectClauses<'a>) -> Option<Self> {
        let mut pattern = clauses.body;
        let mut assignments = Vec::new();
        let mut having = Vec::new();
        while let GraphPattern::Extend { inner, variable, expression } = pattern {
            assignments.push((variable, expression));
            pattern = inner;
        }
        while let GraphPattern::Filter { inner, expr } = pattern {
            having.push(expr);
            pattern = inner;
        }
        let GraphPattern::Group { inner, variables: keys, aggregates } = pattern else { return None };
        let is_aggregate = |variable: &Variable| aggregates.iter().any(|(name, _)| name == variable);
        let is_grouped = |variable: &Variable| keys.contains(variable) || is_aggregate(variable);
        let is_assigned = |variable: &Variable| assignments.iter().any(|(name, _)| *name == variable);
        let mut shows_grouping =
            !keys.is_empty() || clauses.projection.is_none_or(|kept| kept.iter().any(is_aggregate));
        let order = clauses.order.iter().map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| (key, true));
        let values = assignments.iter().map(|(_, value)| *value).chain(having.iter().copied());
        let mut pending: Vec<_> = values.map(|value| (value, false)).chain(order).collect();
        while let Some((expression, sees_assignments)) = pending.pop() {
            match expression {
                Expression::Variable(variable) if is_grouped(variable) => shows_grouping |= is_aggregate(variable),
                Expression::Variable(variable) if sees_assignments && is_assigned(variable) => {}
                Expression::Bound(variable) if keys.contains(variable) => {}
                Expression::Variable(_) | Expression::Bound(_) | Expression::Exists(_) => return None,
                _ => pending.extend(operands(expression).into_iter().map(|operand| (operand, sees_assignments))),
            }
        }
        let fits = clauses.projection.is_none_or(|kept| {
            !kept.is_empty()
                && kept.iter().all(|variable| is_grouped(variable) || is_assigned(variable))
                && assignments.iter().all(|(variable, _)| kept.contains(variable))
        });
        let grouping = Self { assignments, having, keys, aggregates, body: inner };
        (fits && shows_grouping && is_select(pattern)).then_some(grouping)
    }
}

impl<'a> SparqlText<'a> {
    pub(super) fn query(&mut self, query: &'a Query) {
        let (pattern, dataset) = match query {
            Query::Select { pattern, dataset, .. } => return self.select(pattern, dataset.as_ref()),
            Query::Ask { pattern, dataset, .. } => {
                self.push("ASK");
                (pattern, dataset)
            }
            Query::Construct { template, pattern, dataset, .. } => {
                self.push("CONSTRUCT ");
                self.braces(|text| template.iter().for_each(|triple| text.triple(triple)));
                (pattern, dataset)
            }
            Query::Describe { pattern, dataset, .. } => {
                self.push("DESCRIBE *");
                (pattern, dataset)
            }
        };
        let clauses = SelectClauses::of(pattern);
        // SPARQL 1.0 gives ASK no modifiers.
        let has_modifiers = clauses.slice.is_some() || !clauses.order.is_empty();
        let is_modified_ask = has_modifiers && matches!(query, Query::Ask { .. });
        if clauses.modifier.is_empty() && projects(clauses.body, clauses.projection) && !is_modified_ask {
            self.where_clause(clauses.body, dataset.as_ref());
            self.order_and_slice(&clauses);
        } else {
            self.where_clause(pattern, dataset.as_ref());
        }
    }

    pub(super) fn select(&mut self, pattern: &'a GraphPattern, dataset: Option<&QueryDataset>) {
        let clauses = SelectClauses::of(pattern);
        self.out.extend(["SELECT ", clauses.modifier]);
        match GroupClauses::of(&clauses) {
            Some(grouping) => self.grouped(&clauses, &grouping, dataset),
            None => {
                self.projection(&clauses);
                self.where_clause(clauses.body, dataset);
            }
        }
        self.order_and_slice(&clauses);
        self.aggregates = &[];
    }

    fn projection(&mut self, clauses: &SelectClauses<'a>) {
        match clauses.projection {
            Some(kept @ [_, ..]) => self.separated(without_repeats(kept), " ", Self::variable),
            Some([]) if !projects(clauses.body, clauses.projection) => {
                // SELECT needs a variable, and one that is never bound adds nothing to a row.
                let bound = in_scope_variables(clauses.body);
                let mut name = String::from("_none");
                while bound.iter().any(|variable| variable.as_str() == name) {
                    name.push('_');
                }
                self.variable(&Variable::new_unchecked(name));
            }
            _ => self.push("*"),
        }
    }

    fn grouped(&mut self, clauses: &SelectClauses<'a>, grouping: &GroupClauses<'a>, dataset: Option<&QueryDataset>) {
        self.aggregates = grouping.aggregates;
        let columns = clauses.projection.map_or_else(|| in_scope_variables(clauses.body), <[_]>::to_vec);
        self.separated(without_repeats(&columns), " ", |text, column| {
            if let Some((_, value)) = grouping.assignments.iter().find(|(name, _)| *name == column) {
                text.assignment(column, |text| text.expression(value));
            } else if let Some((_, aggregate)) = grouping.aggregates.iter().find(|(name, _)| name == column) {
                text.assignment(column, |text| text.aggregate(aggregate));
            } else {
                text.variable(column);
            }
        });
        self.where_clause(grouping.body, dataset);
        if !grouping.keys.is_empty() {
            self.line();
            self.push("GROUP BY ");
            self.separated(grouping.keys, " ", Self::variable);
        }
        if !grouping.having.is_empty() {
            self.line();
            self.push("HAVING ");
            self.separated(&grouping.having, " ", |text, condition| text.call("", [*condition]));
        }
    }

    fn where_clause(&mut self, body: &'a GraphPattern, dataset: Option<&QueryDataset>) {
        if let Some(QueryDataset { default, named }) = dataset {
            let named = named.iter().flatten().map(|graph| ("FROM NAMED ", graph));
            for (keyword, graph) in default.iter().map(|graph| ("FROM ", graph)).chain(named) {
                self.line();
                self.push(keyword);
                self.iri(graph.as_str());
            }
        }
        self.push(" WHERE ");
        self.group(body);
    }

    fn order_and_slice(&mut self, clauses: &SelectClauses<'a>) {
        if !clauses.order.is_empty() {
            self.line();
            self.push("ORDER BY ");
            self.separated(clauses.order, " ", |text, key| match key {
                OrderExpression::Asc(key @ Expression::Variable(_)) => text.expression(key),
                OrderExpression::Asc(key) => text.call("ASC", [key]),
                OrderExpression::Desc(key) => text.call("DESC", [key]),
            });
        }
        let (start, length) = clauses.slice.unwrap_or_default();
        for (keyword, count) in [("LIMIT", length), ("OFFSET", Some(start).filter(|start| *start > 0))] {
            if let Some(count) = count {
                self.line();
                self.push(&format!("{keyword} {count}"));
            }
        }
    }
}

fn without_repeats(variables: &[Variable]) -> impl Iterator<Item = &Variable> {
    let mut seen = std::collections::HashSet::new();
    variables.iter().filter(move |variable| seen.insert(*variable))
}
