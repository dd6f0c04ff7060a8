//! ORDER BY that stops early.

use std::sync::Arc;

use async_stream::try_stream;
use fedcore::algebra::{and, call, equal, first_rows, not, or, project};
use fedcore::value::SortValue;
use fedplan::{Access, Plan, SortKey, Target};
use futures::future::try_join_all;
use futures::{StreamExt, TryStreamExt};
use oxrdf::vocab::xsd;
use oxrdf::{Literal, Term};
use spargebra::algebra::{Expression, Function, GraphPattern, OrderExpression};

use super::lookup::{column_of, terms_where};
use super::sort::Sort;
use crate::error::Result;
use crate::rows::{RowSet, Table, TableStream, TermId};
use crate::runtime::{Execution, Input, PhysicalOperator};

/// The first range has so many values at least.
const FIRST_RANGE: usize = 64;
/// Some servers refuse to sort more rows than this.
const LARGEST_RANGE: usize = 10_000;

/// ORDER BY that gives its first rows without reading the others.
///
/// It works on one range of the first key's values after another. The members' own ORDER BY
/// suggests where a range ends. A filter then finds all values up to there, and the input is
/// evaluated with those as keys. So no answer rests on a member's order.
#[derive(Debug, Clone)]
pub struct IncrementalSort {
    inner: Arc<Plan>,
    first_key: Option<SortKey>,
    sort: Sort,
    values: Arc<Access>,
}

impl IncrementalSort {
    /// The rows of a plan in order. Each must have its value for the first key from `values`.
    pub fn new(inner: Arc<Plan>, keys: Vec<SortKey>, values: Arc<Access>) -> Self {
        Self { first_key: keys.first().cloned(), sort: Sort::new(Arc::clone(&inner), keys), inner, values }
    }

    /// Says that only so many first rows are read.
    #[must_use]
    pub fn with_top(self, top: Option<usize>) -> Self {
        Self { sort: self.sort.with_top(top), ..self }
    }

    /// All values up to about that of the row at this place. `None` if they cannot be found cheaply.
    async fn first_values(&self, execution: &Execution, key: &SortKey, rows: usize) -> Result<Option<Table>> {
        let Some(last) = self.value_at(execution, key, rows).await? else { return Ok(None) };
        let Some(condition) = up_to(key, &last) else { return Ok(None) };
        let Some(values) = terms_where(execution, &self.values, &key.variable, &condition).await? else {
            return Ok(None);
        };
        let terms = execution.store().terms();
        let end = SortValue::of(Some(&last));
        Ok(Some(values.filter(|row| {
            let value = SortValue::of(terms.get(values.row(row)[0]));
            if key.descending { value >= end } else { value <= end }
        })))
    }

    /// A guess at the value of the row at this place, if there are so many.
    async fn value_at(&self, execution: &Execution, key: &SortKey, rows: usize) -> Result<Option<Term>> {
        let ask = |target: &Target| {
            let mut subquery = column_of(&self.values, target, &key.variable, None);
            if target.speaks_sparql() {
                let order = if key.descending { OrderExpression::Desc } else { OrderExpression::Asc };
                let sorted = GraphPattern::OrderBy {
                    inner: Box::new(subquery.pattern),
                    expression: vec![order(key.variable.clone().into())],
                };
                subquery.pattern = first_rows(project(sorted, subquery.variables.clone()), rows);
                subquery.as_written = true;
            }
            execution.ask(target.member, subquery)
        };
        let answers = try_join_all(self.values.targets.iter().map(ask)).await?;
        let mut values: Vec<TermId> =
            answers.iter().flatten().flat_map(|answer| answer.table.values(&key.variable)).collect();
        let terms = execution.store().terms();
        values.sort_by_cached_key(|&id| SortValue::of(terms.get(id)));
        if key.descending {
            values.reverse();
        }
        Ok(values.get(rows - 1).and_then(|&id| terms.get(id)).cloned())
    }
}

impl PhysicalOperator for IncrementalSort {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let (Some(key), Some(wanted)) = (self.first_key.clone(), input.demand().rows()) else {
            return self.sort.evaluate(execution, input);
        };
        let this = self.clone();
        let execution = execution.clone();
        Box::pin(try_stream! {
            let mut done = RowSet::new(vec![key.variable.clone()]);
            let mut range = wanted.saturating_mul(2).max(FIRST_RANGE);
            while range <= LARGEST_RANGE {
                let Some(values) = this.first_values(&execution, &key, range).await? else { break };
                range = fedcore::next_window(range);
                let new = done.insert_all(&values);
                if new.is_empty() {
                    continue;
                }
                let in_range = RowSet::of(&new);
                let rows = execution.evaluate(&this.inner, input.for_partners_of(&new, &this.inner));
                let rows = rows.map_ok(move |table| in_range.semi_join(&table));
                let mut sorted = this.sort.sort(rows.boxed(), Arc::clone(execution.store()));
                while let Some(table) = sorted.try_next().await? {
                    yield table;
                }
            }
            let rest = execution.evaluate(&this.inner, input.for_all_rows().also_with_keys()).map_ok(move |table| {
                let is_done: Vec<bool> = table.values(&key.variable).map(|id| done.contains(&[id])).collect();
                table.filter(|row| !is_done[row])
            });
            let mut sorted = this.sort.sort(rest.boxed(), Arc::clone(execution.store()));
            while let Some(table) = sorted.try_next().await? {
                yield table;
            }
        })
    }
}

/// A condition that holds for each term up to `last` in the key's order, and for few others. It drops
/// only terms of the same kind, which SPARQL says how to compare, and whole kinds that sort later.
fn up_to(key: &SortKey, last: &Term) -> Option<Expression> {
    let of_term = |function| call(function, key.variable.clone());
    let comparison = if key.descending { Expression::Less } else { Expression::Greater };
    let is_after = |value: Expression, end: Literal| comparison(Box::new(value), Box::new(end.into()));
    let is_after = match (last, SortValue::of(Some(last))) {
        (Term::NamedNode(iri), _) => {
            and(of_term(Function::IsIri), is_after(of_term(Function::Str), iri.as_str().into()))
        }
        (Term::Literal(literal), SortValue::Number(..) | SortValue::Instant(_)) => {
            is_after(key.variable.clone().into(), literal.clone())
        }
        (Term::Literal(literal), _) if literal.language().is_some() || literal.datatype() == xsd::STRING => {
            let has_tag = not(equal(of_term(Function::Lang), Literal::from("")));
            let is_plain = equal(of_term(Function::Datatype), xsd::STRING.into_owned());
            and(or(has_tag, is_plain), is_after(of_term(Function::Str), literal.value().into()))
        }
        _ => return None,
    };
    let is_not_after = Expression::Coalesce(vec![not(is_after), Literal::from(true).into()]);
    Some(match (last.is_literal(), key.descending) {
        // Triple terms come after the literals.
        (true, true) => and(or(of_term(Function::IsLiteral), fedcore::rdf12::is_no_atom(&key.variable)), is_not_after),
        (true, false) => is_not_after,
        (false, true) => and(not(of_term(Function::IsBlank)), is_not_after),
        (false, false) => and(not(of_term(Function::IsLiteral)), is_not_after),
    })
}
