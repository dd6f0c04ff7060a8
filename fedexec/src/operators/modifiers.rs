//! The operators that keep the order of their rows: FILTER, BIND, DISTINCT, OFFSET and LIMIT.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::{Formula, Plan};
use futures::TryStreamExt;
use oxrdf::Variable;
use spargebra::algebra::Expression;

use super::flow::gather;
use super::{Input, evaluate};
use crate::expression;
use crate::run::{Rows, Run};
use crate::table::{RowSet, Table};
use crate::terms::{Id, UNBOUND};

pub(super) fn filter(run: &Arc<Run>, inner: &Arc<Plan>, condition: &Formula, input: &Input) -> Rows {
    let mut rows = rows_for(run, inner, condition, input.unlimited());
    let (run, condition) = (Arc::clone(run), condition.clone());
    Box::pin(try_stream! {
        while let Some(table) = rows.try_next().await? {
            let holds = expression::test(&run, &condition, &table).await?;
            yield table.filter(|row| holds[row]);
        }
    })
}

pub(super) fn extend(
    run: &Arc<Run>,
    inner: &Arc<Plan>,
    variable: &Variable,
    value: &Formula,
    mut input: Input,
) -> Rows {
    if inner.variables().contains(variable) {
        input.limit = None;
    }
    // Keys for a copy are keys for its source.
    if let (Expression::Variable(source), Some(keys)) = (&value.expression, &input.keys)
        && keys.column(source).is_none()
    {
        let names: Vec<Variable> =
            keys.variables().iter().map(|v| if v == variable { source } else { v }.clone()).collect();
        input.keys = Some(Arc::new((**keys).clone().renamed(names)));
    }
    let mut rows = rows_for(run, inner, value, input);
    let (run, variable, value) = (Arc::clone(run), variable.clone(), value.clone());
    Box::pin(try_stream! {
        while let Some(table) = rows.try_next().await? {
            yield bind_or_check(&table, &variable, &expression::values(&run, &value, &table).await?);
        }
    })
}

/// EXISTS costs a round for each table, so it is given large ones.
fn rows_for(run: &Arc<Run>, inner: &Arc<Plan>, formula: &Formula, input: Input) -> Rows {
    let demand = input.demand;
    let rows = evaluate(run, inner, input);
    if formula.exists.is_empty() { rows } else { gather(rows, demand) }
}

/// Joins each row with its value for a variable.
pub(crate) fn bind_or_check(table: &Table, variable: &Variable, values: &[Id]) -> Table {
    let Some(column) = table.column(variable) else { return table.with_column(variable, values.iter().copied()) };
    let mut joined = table.emptied();
    for (row, &value) in table.rows().zip(values) {
        if row[column] == value || row[column] == UNBOUND || value == UNBOUND {
            joined.push(row.iter().enumerate().map(|(at, &id)| if at == column && id == UNBOUND { value } else { id }));
        }
    }
    joined
}

pub(super) fn distinct(run: &Arc<Run>, inner: &Arc<Plan>, input: &Input) -> Rows {
    let mut rows = evaluate(run, inner, input.unlimited());
    let (mut seen, mut memory) = (RowSet::new(Arc::clone(inner.variables())), run.store.budget.reserve());
    Box::pin(try_stream! {
        while let Some(table) = rows.try_next().await? {
            let new = seen.insert_all(&table);
            memory.add_rows(new.len(), new.width())?;
            yield new;
        }
    })
}

pub(super) fn slice(
    run: &Arc<Run>,
    inner: &Arc<Plan>,
    start: usize,
    length: Option<usize>,
    partition: &[Variable],
    input: &Input,
) -> Rows {
    let end = length.map(|length| start.saturating_add(length));
    let limit = end.filter(|_| partition.is_empty());
    let mut rows = evaluate(run, inner, Input { limit, demand: limit, ..input.exhaustive() });
    let (mut parts, mut counts) = (RowSet::new(partition), Vec::<usize>::new());
    Box::pin(try_stream! {
        let mut is_full = length == Some(0);
        while !is_full {
            let Some(table) = rows.try_next().await? else { break };
            let keys = table.project(Arc::clone(parts.table().variables()));
            let kept = table.filter(|row| {
                let part = parts.insert(keys.row(row)).0;
                counts.resize(parts.table().len(), 0);
                counts[part] += 1;
                counts[part] > start && end.is_none_or(|end| counts[part] <= end)
            });
            is_full = limit.is_some_and(|limit| counts.first().is_some_and(|&count| count >= limit));
            if is_full {
                // The requests stop now, not when the reader comes back.
                rows = Box::pin(futures::stream::empty());
            }
            yield kept;
        }
    })
}
