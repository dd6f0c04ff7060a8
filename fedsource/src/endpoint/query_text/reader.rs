//! From the rows that a server sends to the rows of their subquery.

use std::time::{Duration, Instant};

use fedcore::algebra::expression_variables;
use fedcore::expression::{Allowance, CompiledExpression, EvaluationError, Evaluator};
use fedcore::{Context, Row, Subquery};
use oxrdf::{Literal, Term, Variable};
use spargebra::algebra::Expression;

use super::digits::Digits;
use super::keys::KeyCheck;
use super::steps::RowStep;
use crate::endpoint::dialect::SparqlDialect;
use crate::endpoint::results::pick;

/// After so long with one expression, the thread is offered to other tasks.
const LONGEST_RUN: Duration = Duration::from_millis(5);

/// How the rows of one job are read.
pub(in crate::endpoint) struct RequestBranch {
    pub(in crate::endpoint) reading: Reading,
    pub(in crate::endpoint) digits: Digits,
}

pub(in crate::endpoint) enum Reading {
    /// The answer's column for each of the subquery's.
    Direct {
        columns: Vec<usize>,
        keys: Option<KeyCheck>,
    },
    Checked(Box<RowChecker>),
}

/// Where the server's answer has what.
#[derive(Default)]
pub(super) struct AnswerLayout {
    /// The variables that the server sends, each with its column.
    pub(super) selected: Vec<(Variable, usize)>,
    /// Selected variables that must have these values.
    pub(super) constants: Vec<(Variable, Literal)>,
}

enum Operation {
    Filter(SlotExpression),
    Extend(usize, SlotExpression),
    Clear(Vec<usize>),
    /// Rows that are equal at this point are one row.
    Identify,
}

struct SlotExpression {
    expression: Expression,
    variables: Vec<Variable>,
    slots: Vec<usize>,
}

/// A row of the subquery.
pub(in crate::endpoint) struct ReadRow {
    pub(in crate::endpoint) cells: Row,
    /// The cells that tell it from a repetition of another row, if the server may repeat rows.
    pub(in crate::endpoint) identity: Option<Row>,
}

/// Works on rows of slots: first the selected variables, then those that the steps name.
pub(in crate::endpoint) struct RowChecker {
    layout: AnswerLayout,
    width: usize,
    constants: Vec<(usize, Literal)>,
    keys: Option<KeyCheck>,
    operations: Vec<Operation>,
    output: Vec<usize>,
}

impl RowChecker {
    pub(super) fn new(steps: &[RowStep<'_>], subquery: &Subquery, keys: &[Vec<Term>], layout: AnswerLayout) -> Self {
        let mut slots: Vec<Variable> = layout.selected.iter().map(|(variable, _)| variable.clone()).collect();
        let constants =
            layout.constants.iter().map(|(name, literal)| (slot(&mut slots, name), literal.clone())).collect();
        let bound = subquery.bindings.iter().flat_map(|bindings| &bindings.variables);
        let keys = KeyCheck::new(bound.map(|variable| slot(&mut slots, variable)).collect(), keys);
        let mut operations = Vec::new();
        for step in steps {
            operations.push(match *step {
                RowStep::Filter(condition) => Operation::Filter(SlotExpression::new(condition, &mut slots)),
                RowStep::Extend(name, value) => {
                    Operation::Extend(slot(&mut slots, name), SlotExpression::new(value, &mut slots))
                }
                RowStep::Project(kept) => {
                    Operation::Clear((0..slots.len()).filter(|at| !kept.contains(&slots[*at])).collect())
                }
                RowStep::Distinct => Operation::Identify,
            });
        }
        let output = subquery.variables.iter().map(|variable| slot(&mut slots, variable)).collect();
        Self { layout, width: slots.len(), constants, keys, operations, output }
    }

    /// Whether the server is asked for distinct rows.
    pub(in crate::endpoint) fn has_distinct_rows(&self) -> bool {
        self.operations.iter().any(|operation| matches!(operation, Operation::Identify))
    }

    /// Takes the slots out of a row of the answer.
    pub(in crate::endpoint) fn slots(&self, answer: &mut [Option<Term>]) -> Row {
        let mut row: Row = self.layout.selected.iter().map(|(_, column)| answer[*column].take()).collect();
        row.resize(self.width, None);
        row
    }

    /// Drops the rows that the server should not have matched, and takes the others through the steps.
    pub(in crate::endpoint) async fn read(
        &self,
        mut rows: Vec<Row>,
        dialect: &dyn SparqlDialect,
        context: &Context,
    ) -> Result<Vec<ReadRow>, EvaluationError> {
        let stored = |literal: &Literal| dialect.stored_form(literal).unwrap_or_else(|| literal.clone());
        for (slot, constant) in &self.constants {
            let constant = stored(constant);
            rows.retain(|row| matches!(&row[*slot], Some(Term::Literal(found)) if stored(found) == constant));
        }
        if let Some(keys) = &self.keys {
            rows.retain(|row| keys.admits(row));
        }
        let mut rows: Vec<ReadRow> = rows.into_iter().map(|cells| ReadRow { cells, identity: None }).collect();
        // The computed values have no other place in the budget until their rows are handed on.
        let mut memory = context.reserve();
        for operation in &self.operations {
            match operation {
                Operation::Filter(condition) => {
                    let mut holds =
                        condition.for_each_row(&rows, context, CompiledExpression::holds).await?.into_iter();
                    rows.retain(|_| holds.next() == Some(true));
                }
                Operation::Extend(slot, expression) => {
                    let value = |compiled: &mut CompiledExpression, cells: &[Option<&Term>], allowance| {
                        let value = compiled.value(cells, allowance)?;
                        let bytes = if let Some(Term::Literal(literal)) = &value { literal.value().len() } else { 0 };
                        memory.add(bytes).map_err(|_| EvaluationError::OutOfMemory)?;
                        Ok(value)
                    };
                    let values = expression.for_each_row(&rows, context, value).await?;
                    rows.iter_mut().zip(values).for_each(|(row, value)| row.cells[*slot] = value);
                }
                Operation::Clear(slots) => {
                    rows.iter_mut().for_each(|row| slots.iter().for_each(|slot| row.cells[*slot] = None));
                }
                Operation::Identify => rows.iter_mut().for_each(|row| row.identity = Some(row.cells.clone())),
            }
        }
        rows.iter_mut().for_each(|row| row.cells = pick(&mut row.cells, &self.output));
        Ok(rows)
    }
}

impl SlotExpression {
    fn new(expression: &Expression, slots: &mut Vec<Variable>) -> Self {
        let variables: Vec<Variable> = expression_variables(expression).into_iter().collect();
        let slots = variables.iter().map(|variable| slot(slots, variable)).collect();
        Self { expression: expression.clone(), variables, slots }
    }

    async fn for_each_row<Value>(
        &self,
        rows: &[ReadRow],
        context: &Context,
        mut evaluate: impl FnMut(&mut CompiledExpression, &[Option<&Term>], Allowance) -> Result<Value, EvaluationError>,
    ) -> Result<Vec<Value>, EvaluationError> {
        let mut compiled = Evaluator::new().compile(&self.expression, &self.variables)?;
        let mut values = Vec::with_capacity(rows.len());
        let mut started = Instant::now();
        for row in rows {
            let cells: Vec<_> = self.slots.iter().map(|slot| row.cells[*slot].as_ref()).collect();
            values.push(evaluate(&mut compiled, &cells, context.allowance())?);
            if started.elapsed() > LONGEST_RUN {
                tokio::task::yield_now().await;
                started = Instant::now();
            }
        }
        context.record_outcome(&self.expression, compiled.outcome());
        Ok(values)
    }
}

fn slot(slots: &mut Vec<Variable>, variable: &Variable) -> usize {
    slots.iter().position(|known| known == variable).unwrap_or_else(|| {
        slots.push(variable.clone());
        slots.len() - 1
    })
}
