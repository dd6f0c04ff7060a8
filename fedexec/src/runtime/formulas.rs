//! The values of expressions in the rows of a table. Those with EXISTS evaluate plans of their own.

use std::sync::Arc;
use std::time::{Duration, Instant};

use fedcore::algebra::{expression_variables, is_volatile};
use fedcore::expression::{Allowance, CompiledExpression, EvaluationError};
use fedplan::{Exists, Formula};
use futures::TryStreamExt;
use futures::future::try_join_all;
use oxrdf::{Literal, Term, Variable};
use spargebra::algebra::Expression;

use super::execution::Execution;
use super::input::{Demand, Input};
use super::time_slice::checkpoint;
use crate::error::{Error, Result};
use crate::rows::{RowSet, Table, TermDictionary, TermId, TermLease};

/// For so long the dictionary stays locked, and the thread is not offered to other tasks.
const LONGEST_RUN: Duration = Duration::from_millis(5);

impl Execution {
    /// A formula's value in each row; unbound where it is an error.
    ///
    /// # Errors
    ///
    /// If it calls an unknown function, exceeds the budget or the deadline, or the pattern of an EXISTS fails.
    pub async fn values(&self, formula: &Formula, table: &Table) -> Result<Vec<TermId>> {
        if let Expression::Variable(variable) = &formula.expression
            && formula.exists.is_empty()
        {
            return Ok(table.values(variable).collect());
        }
        self.for_each_row(formula, table, CompiledExpression::value, TermDictionary::intern).await
    }

    /// The same values as [leased](TermLease) terms.
    ///
    /// # Errors
    ///
    /// As [`values`](Self::values).
    pub async fn leased_values(&self, formula: &Formula, table: &Table, lease: &TermLease) -> Result<Vec<TermId>> {
        self.for_each_row(formula, table, CompiledExpression::value, |terms, value| terms.lend(lease, value)).await
    }

    /// Whether a formula holds in each row. An error counts as false, as in a FILTER.
    ///
    /// # Errors
    ///
    /// As [`values`](Self::values).
    pub async fn holds(&self, formula: &Formula, table: &Table) -> Result<Vec<bool>> {
        self.for_each_row(formula, table, CompiledExpression::holds, |_, holds| Ok(holds)).await
    }

    /// Evaluates a formula on terms that stay in the dictionary, and gives each result to `store`.
    async fn for_each_row<Value, Stored: Copy>(
        &self,
        formula: &Formula,
        table: &Table,
        evaluate: impl Fn(&mut CompiledExpression, &[Option<&Term>], Allowance) -> Result<Value, EvaluationError>,
        store: impl Fn(&mut TermDictionary, Value) -> Result<Stored>,
    ) -> Result<Vec<Stored>> {
        let (cases, case_of_row) = self.cases(formula, table).await?;
        let compiled = self.evaluator().compile(&formula.expression, cases.variables());
        let mut compiled = compiled.map_err(|error| self.failure(error))?;
        let context = self.context().with_budget(self.budget().clone());
        let mut results = Vec::with_capacity(cases.len());
        while results.len() < cases.len() {
            checkpoint().await;
            let started = Instant::now();
            let mut terms = self.store().terms();
            while results.len() < cases.len() && started.elapsed() < LONGEST_RUN {
                let cells: Vec<_> = cases.row(results.len()).iter().map(|&id| terms.get(id)).collect();
                let value =
                    evaluate(&mut compiled, &cells, context.allowance()).map_err(|error| self.failure(error))?;
                results.push(store(&mut terms, value)?);
            }
        }
        context.record_outcome(&formula.expression, compiled.outcome());
        Ok(case_of_row.into_iter().map(|case| results[case]).collect())
    }

    /// The arguments that a formula must be evaluated for, and the index of each row's among them.
    async fn cases(&self, formula: &Formula, table: &Table) -> Result<(Table, Vec<usize>)> {
        let read: Vec<Variable> = expression_variables(&formula.expression).into_iter().collect();
        let mut arguments = table.project(read);
        let outcomes = try_join_all(formula.exists.iter().map(|test| self.exists(test, table))).await?;
        for (test, outcome) in formula.exists.iter().zip(outcomes) {
            arguments = arguments.with_values(&test.mark, &outcome);
        }
        if is_volatile(&formula.expression) {
            return Ok((arguments, (0..table.len()).collect()));
        }
        let mut distinct = RowSet::new(Arc::clone(arguments.variables()));
        let indexes = arguments.rows().map(|row| distinct.insert(row).0).collect();
        Ok((distinct.into_table(), indexes))
    }

    fn failure(&self, error: EvaluationError) -> Error {
        match (error, self.timeout()) {
            (EvaluationError::OutOfMemory, _) => self.budget().exceeded().into(),
            (EvaluationError::OutOfTime, Some(limit)) => Error::Timeout { limit, pending: Vec::new() },
            (other, _) => Error::Unusable(other.to_string()),
        }
    }

    /// The pattern is evaluated once for all rows. Each of its solutions has the number of the row that it is for.
    async fn exists(&self, test: &Exists, table: &Table) -> Result<Vec<TermId>> {
        let mut cases = RowSet::new(test.parameters.as_slice());
        let case_of_row: Vec<usize> =
            table.project(test.parameters.as_slice()).rows().map(|row| cases.insert(row).0).collect();
        let mut is_found = vec![false; cases.table().len()];
        let mut missing = is_found.len();
        // The number is never looked at as a term, so any id but the unbound one will do.
        let input = Input::for_outer_rows(cases.table().with_column(&test.tag, 1..));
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
        let boolean = |value: bool| self.store().terms().intern(Some(Literal::from(value).into()));
        let (yes, no) = (boolean(true)?, boolean(false)?);
        Ok(case_of_row.into_iter().map(|case| if is_found[case] { yes } else { no }).collect())
    }
}
