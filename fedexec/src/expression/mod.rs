//! The values of expressions, a table at a time.

mod aggregate;
mod functions;
mod rank;

use std::sync::Arc;

pub(crate) use aggregate::Accumulator;
use fedcore::algebra::{expression_variables, is_volatile};
use fedplan::{Exists, Formula};
use futures::TryStreamExt;
use futures::future::try_join_all;
use oxrdf::{Literal, Variable};
pub(crate) use rank::Rank;
use spargebra::algebra::Expression;

use crate::error::Result;
use crate::operators::{Input, checkpoint, evaluate};
use crate::run::Run;
use crate::table::{RowSet, Table};
use crate::terms::Id;

/// Evaluating so many rows takes well under a second, even with a regular expression.
const ROWS_AT_ONCE: usize = 16_384;

/// A formula's value in each row; unbound where it is an error.
pub(crate) async fn values(run: &Arc<Run>, formula: &Formula, table: &Table) -> Result<Vec<Id>> {
    let marked = with_marks(run, formula, table).await?;
    in_batches(run, &formula.expression, marked.as_ref().unwrap_or(table)).await
}

/// Whether a formula holds in each row.
pub(crate) async fn test(run: &Arc<Run>, formula: &Formula, table: &Table) -> Result<Vec<bool>> {
    let marked = with_marks(run, formula, table).await?;
    let [no, yes] = [false, true].map(|value| Box::new(Literal::from(value).into()));
    let truth = Expression::If(Box::new(formula.expression.clone()), yes, no);
    let values = in_batches(run, &truth, marked.as_ref().unwrap_or(table)).await?;
    let [_, yes] = booleans(run)?;
    Ok(values.into_iter().map(|value| value == yes).collect())
}

async fn in_batches(run: &Run, expression: &Expression, table: &Table) -> Result<Vec<Id>> {
    if table.len() <= ROWS_AT_ONCE {
        return values_now(run, expression, table);
    }
    let mut values = Vec::with_capacity(table.len());
    for batch in table.chunks(ROWS_AT_ONCE) {
        checkpoint().await;
        values.extend(values_now(run, expression, &batch)?);
    }
    Ok(values)
}

fn values_now(run: &Run, expression: &Expression, table: &Table) -> Result<Vec<Id>> {
    match expression {
        Expression::Variable(variable) => return Ok(table.values(variable).collect()),
        // These keep their spelling, which evaluation would make canonical.
        Expression::Literal(literal) => {
            return Ok(vec![run.store.terms().intern(Some(literal.clone().into()))?; table.len()]);
        }
        _ => {}
    }
    let arguments = table.project(expression_variables(expression).into_iter().collect::<Vec<Variable>>());
    if is_volatile(expression) {
        return functions::apply(run, expression, &arguments);
    }
    let mut distinct = RowSet::new(Arc::clone(arguments.variables()));
    let places: Vec<usize> = arguments.rows().map(|row| distinct.insert(row).0).collect();
    let values = functions::apply(run, expression, distinct.table())?;
    Ok(places.into_iter().map(|place| values[place]).collect())
}

/// The table with the outcome of each EXISTS, if there is any.
async fn with_marks(run: &Arc<Run>, formula: &Formula, table: &Table) -> Result<Option<Table>> {
    let outcomes = try_join_all(formula.exists.iter().map(|test| exists(run, test, table))).await?;
    let marks = formula.exists.iter().zip(outcomes);
    Ok(marks
        .fold(None, |marked, (test, outcome)| Some(marked.as_ref().unwrap_or(table).with_column(&test.mark, outcome))))
}

async fn exists(run: &Arc<Run>, test: &Exists, table: &Table) -> Result<Vec<Id>> {
    let mut cases = RowSet::new(test.parameters.as_slice());
    let places: Vec<usize> = table.project(test.parameters.as_slice()).rows().map(|row| cases.insert(row).0).collect();
    let count = cases.table().len();
    // A tag is never looked at as a term, so any id but the unbound one will do.
    let parameters = Some(Arc::new(cases.table().with_column(&test.tag, 1..)));
    let demand = (count == 1).then_some(1);
    let mut rows = evaluate(run, &test.pattern, Input { parameters, demand, is_repeated: true, ..Input::default() });
    let (mut is_found, mut missing) = (vec![false; count], count);
    while missing > 0
        && let Some(solutions) = rows.try_next().await?
    {
        for tag in solutions.values(&test.tag) {
            missing -= usize::from(!std::mem::replace(&mut is_found[tag as usize - 1], true));
        }
    }
    let booleans = booleans(run)?;
    Ok(places.into_iter().map(|place| booleans[usize::from(is_found[place])]).collect())
}

fn booleans(run: &Run) -> Result<[Id; 2]> {
    let mut terms = run.store.terms();
    Ok([terms.intern(Some(Literal::from(false).into()))?, terms.intern(Some(Literal::from(true).into()))?])
}
