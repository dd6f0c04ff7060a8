//! From the rows of a checked conjunction to the rows of its subquery.

use fedcore::Subquery;
use fedcore::algebra::expression_variables;
use fedcore::expression::{EvaluationError, Evaluator, Row};
use oxrdf::vocab::xsd;
use oxrdf::{Literal, Term, Variable};
use spargebra::algebra::Expression;

use super::keys::KeyCheck;
use super::shape::{CheckableSubquery, RowStep};
use crate::dialect::SparqlDialect;

/// Where the server's answer has what.
#[derive(Default)]
pub(super) struct AnswerLayout {
    /// The variables that the server sends, each with its column.
    pub(super) selected: Vec<(Variable, usize)>,
    /// Selected variables that must have these values.
    pub(super) constants: Vec<(Variable, Literal)>,
    /// Columns, each with the column that has all digits of its number.
    pub(super) texts: Vec<(usize, usize)>,
    /// Whether a number comes without such a column.
    pub(super) may_be_rounded: bool,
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

/// A row of the subquery, and the cells that tell it from a repetition of another row.
pub(in crate::endpoint) struct ReadRow {
    pub(in crate::endpoint) cells: Row,
    pub(in crate::endpoint) identity: Row,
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
    pub(super) fn new(
        shape: &CheckableSubquery<'_>,
        subquery: &Subquery,
        keys: &[Vec<Term>],
        layout: AnswerLayout,
    ) -> Self {
        let mut slots: Vec<Variable> = layout.selected.iter().map(|(variable, _)| variable.clone()).collect();
        let constants =
            layout.constants.iter().map(|(name, literal)| (slot(&mut slots, name), literal.clone())).collect();
        let keys = KeyCheck::new(shape.bound.iter().map(|variable| slot(&mut slots, variable)).collect(), keys);
        let mut operations = Vec::new();
        for step in &shape.local_steps {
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
        if !operations.iter().any(|operation| matches!(operation, Operation::Identify)) {
            operations.insert(0, Operation::Identify);
        }
        let output = subquery.variables.iter().map(|variable| slot(&mut slots, variable)).collect();
        Self { layout, width: slots.len(), constants, keys, operations, output }
    }

    /// Whether the row has a number whose digits were not asked for.
    pub(in crate::endpoint) fn lacks_digits(&self, answer: &[Option<Term>]) -> bool {
        self.layout.may_be_rounded && answer.iter().any(|cell| real_number(cell).is_some())
    }

    /// Takes the slots out of a row of the answer.
    pub(in crate::endpoint) fn slots(&self, answer: &mut [Option<Term>], dialect: &dyn SparqlDialect) -> Row {
        for (column, text) in &self.layout.texts {
            if let (Some(rounded), Some(Term::Literal(digits))) = (real_number(&answer[*column]), &answer[*text]) {
                let exact = Literal::new_typed_literal(digits.value(), rounded.datatype());
                answer[*column] = Some(dialect.read_literal(&exact).unwrap_or(exact).into());
            }
        }
        let mut row: Row = self.layout.selected.iter().map(|(_, column)| answer[*column].take()).collect();
        row.resize(self.width, None);
        row
    }

    /// Drops the rows that the server should not have matched, and takes the others through the steps.
    pub(in crate::endpoint) fn read(
        &self,
        mut rows: Vec<Row>,
        dialect: &dyn SparqlDialect,
    ) -> Result<Vec<ReadRow>, EvaluationError> {
        let stored = |literal: &Literal| dialect.stored_form(literal).unwrap_or_else(|| literal.clone());
        for (slot, constant) in &self.constants {
            let constant = stored(constant);
            rows.retain(|row| matches!(&row[*slot], Some(Term::Literal(found)) if stored(found) == constant));
        }
        if let Some(keys) = &self.keys {
            rows.retain(|row| keys.admits(row));
        }
        let evaluator = Evaluator::new();
        let mut rows: Vec<ReadRow> = rows.into_iter().map(|cells| ReadRow { cells, identity: Row::new() }).collect();
        for operation in &self.operations {
            match operation {
                Operation::Filter(condition) => {
                    let arguments = condition.arguments(&rows);
                    let mut holds =
                        evaluator.holds(&condition.expression, &condition.variables, arguments)?.into_iter();
                    rows.retain(|_| holds.next() == Some(true));
                }
                Operation::Extend(slot, value) => {
                    let values = evaluator.values(&value.expression, &value.variables, value.arguments(&rows))?;
                    rows.iter_mut().zip(values).for_each(|(row, value)| row.cells[*slot] = value);
                }
                Operation::Clear(slots) => {
                    rows.iter_mut().for_each(|row| slots.iter().for_each(|slot| row.cells[*slot] = None));
                }
                Operation::Identify => rows.iter_mut().for_each(|row| row.identity.clone_from(&row.cells)),
            }
        }
        rows.iter_mut().for_each(|row| row.cells = crate::endpoint::results::pick(&mut row.cells, &self.output));
        Ok(rows)
    }
}

impl SlotExpression {
    fn new(expression: &Expression, slots: &mut Vec<Variable>) -> Self {
        let variables: Vec<Variable> = expression_variables(expression).into_iter().collect();
        let slots = variables.iter().map(|variable| slot(slots, variable)).collect();
        Self { expression: expression.clone(), variables, slots }
    }

    fn arguments(&self, rows: &[ReadRow]) -> Vec<Row> {
        rows.iter().map(|row| self.slots.iter().map(|slot| row.cells[*slot].clone()).collect()).collect()
    }
}

fn slot(slots: &mut Vec<Variable>, variable: &Variable) -> usize {
    slots.iter().position(|known| known == variable).unwrap_or_else(|| {
        slots.push(variable.clone());
        slots.len() - 1
    })
}

fn real_number(cell: &Option<Term>) -> Option<&Literal> {
    match cell {
        Some(Term::Literal(literal)) if [xsd::DOUBLE, xsd::FLOAT].contains(&literal.datatype()) => Some(literal),
        _ => None,
    }
}
