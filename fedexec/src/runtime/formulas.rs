//! The values of expressions with EXISTS, which evaluate plans of their own.

use fedplan::{Exists, Formula};
use futures::TryStreamExt;
use futures::future::try_join_all;
use oxrdf::Literal;
use spargebra::algebra::Expression;

use super::execution::Execution;
use super::input::{Demand, Input};
use super::time_slice::checkpoint;
use crate::error::Result;
use crate::expression::{self, boolean_id};
use crate::rows::{RowSet, Table, TermId};

/// Evaluating so many rows takes well under a second, even with a regular expression.
const ROWS_AT_ONCE: usize = 16_384;

impl Execution {
    /// A formula's value in each row; unbound where it is an error.
    ///
    /// # Errors
    ///
    /// If it calls an unknown function, or the pattern of an EXISTS fails.
    pub async fn values(&self, formula: &Formula, table: &Table) -> Result<Vec<TermId>> {
        self.values_of(&formula.expression, &formula.exists, table).await
    }

    /// Whether a formula holds in each row. An error counts as false, as in a FILTER.
    ///
    /// # Errors
    ///
    /// As [`values`](Self::values).
    pub async fn holds(&self, formula: &Formula, table: &Table) -> Result<Vec<bool>> {
        let [yes, no] = [true, false].map(|value| Box::new(Literal::from(value).into()));
        let truth = Expression::If(Box::new(formula.expression.clone()), yes, no);
        let values = self.values_of(&truth, &formula.exists, table).await?;
        let yes = boolean_id(true, self.store())?;
        Ok(values.into_iter().map(|value| value == yes).collect())
    }

    async fn values_of(&self, expression: &Expression, tests: &[Exists], table: &Table) -> Result<Vec<TermId>> {
        let outcomes = try_join_all(tests.iter().map(|test| self.exists(test, table))).await?;
        let mut marked: Option<Table> = None;
        for (test, outcome) in tests.iter().zip(outcomes) {
            marked = Some(marked.as_ref().unwrap_or(table).with_column(&test.mark, outcome));
        }
        let table = marked.as_ref().unwrap_or(table);
        if table.len() <= ROWS_AT_ONCE {
            return expression::values(expression, table, self.evaluator(), self.store());
        }
        let mut values = Vec::with_capacity(table.len());
        for batch in table.chunks(ROWS_AT_ONCE) {
            checkpoint().await;
            values.extend(expression::values(expression, &batch, self.evaluator(), self.store())?);
        }
        Ok(values)
    }

    /// The pattern is evaluated once for all rows. Each of its solutions has the number of the row that it is for.
    async fn exists(&self, test: &Exists, table: &Table) -> Result<Vec<TermId>> {
        let mut cases = RowSet::new(test.parameters.as_slice());
        let case_of_row: Vec<usize> =
            table.project(test.parameters.as_slice()).rows().map(|row| cases.insert(row).0).collect();
        let mut is_found = vec![false; cases.table().len()];
        let mut missing = is_found.len();
        // The number is never looked at as a term, so any id but the unbound one will do.
        let input = Input::for_exists(cases.table().with_column(&test.tag, 1..));
        let demand = if missing == 1 { Demand::About(1) } else { Demand::All };
        let mut rows = self.evaluate(&test.pattern, input.with_demand(demand));
        while missing > 0
            && let Some(solutions) = rows.try_next().await?
        {
            for number in solutions.values(&test.tag) {
                let was_found = std::mem::replace(&mut is_found[number as usize - 1], true);
                missing -= usize::from(!was_found);
            }
        }
        let (yes, no) = (boolean_id(true, self.store())?, boolean_id(false, self.store())?);
        Ok(case_of_row.into_iter().map(|case| if is_found[case] { yes } else { no }).collect())
    }
}
