//! A compiled expression as a tree, and its evaluation for one row.

use std::cmp::Ordering;
use std::sync::Arc;

use oxiri::Iri;
use oxrdf::{NamedNode, Term};
use spargebra::algebra::Function;

use super::allowance::Allowance;
use super::arithmetic::{Arithmetic, unary_minus, unary_plus};
use super::failure::{Evaluated, Failure, OperandKinds};
use super::functions;
use super::patterns::PatternSource;
use crate::algebra::with_stack;
use crate::value::Value;

pub(super) type UserFunction = Arc<dyn Fn(&[Term]) -> Option<Term> + Send + Sync>;

pub(super) enum Node {
    Constant(Value<'static>),
    /// The place of a variable in the row, if it has one.
    Column(Option<usize>),
    Bound(Option<usize>),
    Apply(Operator, Vec<Node>),
}

pub(super) enum Operator {
    Or,
    And,
    Not,
    If,
    Coalesce,
    /// Whether the first operand equals one of the others. `=` is this with one other.
    In,
    SameTerm,
    /// The sign of a comparison, and the test of its operands' order.
    Compare(&'static str, fn(Ordering) -> bool),
    Arithmetic(Arithmetic),
    UnaryPlus,
    UnaryMinus,
    Function(Function),
    /// REGEX or REPLACE.
    Match(Function, PatternSource),
    User(NamedNode, UserFunction),
}

/// One row, and what is left of its allowance.
pub(super) struct RowEvaluation<'r, 'a> {
    pub(super) row: &'r [Option<&'a Term>],
    pub(super) base_iri: Option<&'a Iri<String>>,
    pub(super) allowance: Allowance,
}

impl<'a> RowEvaluation<'_, 'a> {
    pub(super) fn value(&mut self, node: &'a Node) -> Evaluated<'a> {
        match node {
            Node::Constant(value) => Ok(value.borrowed()),
            Node::Column(column) => self.cell(*column).map(Value::of).ok_or(Failure::UNBOUND),
            Node::Bound(column) => Ok(self.cell(*column).is_some().into()),
            Node::Apply(operator, operands) => with_stack(|| self.apply(operator, operands)),
        }
    }

    /// The effective boolean value.
    pub(super) fn truth(&mut self, node: &'a Node) -> Result<bool, Failure> {
        let value = self.value(node)?;
        value.is_true().ok_or_else(|| OperandKinds::of([&value]).unfit_for_operator("a condition"))
    }

    fn cell(&self, column: Option<usize>) -> Option<&'a Term> {
        *self.row.get(column?)?
    }

    fn apply(&mut self, operator: &'a Operator, operands: &'a [Node]) -> Evaluated<'a> {
        match (operator, operands) {
            (Operator::Or, _) => any(operands, |operand| self.truth(operand)).map(Value::from),
            (Operator::And, _) => {
                let has_false = any(operands, |operand| self.truth(operand).map(|holds| !holds))?;
                Ok((!has_false).into())
            }
            (Operator::Not, [operand]) => Ok((!self.truth(operand)?).into()),
            (Operator::If, [condition, then, otherwise]) => {
                let chosen = if self.truth(condition)? { then } else { otherwise };
                self.value(chosen)
            }
            (Operator::Coalesce, _) => {
                let mut values = operands.iter().map(|operand| self.value(operand));
                values.find(|value| !matches!(value, Err(Failure::NoValue(_)))).unwrap_or(Err(Failure::UNBOUND))
            }
            (Operator::In, [_]) => Ok(false.into()),
            (Operator::In, [sought, listed @ ..]) => {
                let sought = self.value(sought)?;
                any(listed, |member| equals(&sought, &self.value(member)?)).map(Value::from)
            }
            (Operator::SameTerm, [a, b]) => Ok(self.value(a)?.is_same_term(&self.value(b)?).into()),
            (Operator::Compare(sign, holds), [a, b]) => {
                let (a, b) = (self.value(a)?, self.value(b)?);
                let order = a.compare(&b).map_err(|_| OperandKinds::of([&a, &b]).unfit_for_operator(sign))?;
                Ok(order.is_some_and(holds).into())
            }
            (Operator::Arithmetic(arithmetic), [a, b]) => {
                let (a, b) = (self.value(a)?, self.value(b)?);
                self.allowance.check_time()?;
                arithmetic.apply(&a, &b)
            }
            (Operator::UnaryPlus, [operand]) => unary_plus(&self.value(operand)?),
            (Operator::UnaryMinus, [operand]) => unary_minus(&self.value(operand)?),
            _ => {
                let arguments = operands.iter().map(|operand| self.value(operand)).collect::<Result<_, _>>()?;
                self.allowance.check_time()?;
                self.call(operator, arguments)
            }
        }
    }

    fn call(&mut self, operator: &'a Operator, arguments: Vec<Value<'a>>) -> Evaluated<'a> {
        let kinds = OperandKinds::of(&arguments);
        match operator {
            Operator::Match(function, pattern) => pattern.call(function, &arguments, &mut self.allowance),
            Operator::Function(function) => {
                self.allowance.spend(functions::bytes_needed(function, &arguments))?;
                functions::call(function, arguments, self.base_iri).ok_or_else(|| kinds.unfit_for(function))
            }
            Operator::User(name, function) => {
                let result = function(&arguments.into_iter().map(Term::from).collect::<Vec<_>>());
                let value = result.as_ref().map(|term| Value::of(term).to_static());
                value.ok_or_else(|| kinds.unfit_for(&Function::Custom(name.clone())))
            }
            _ => Err(Failure::because("an operator has the wrong number of operands")),
        }
    }
}

fn equals(a: &Value<'_>, b: &Value<'_>) -> Result<bool, Failure> {
    a.equals(b).map_err(|_| OperandKinds::of([&a.borrowed(), &b.borrowed()]).unfit_for_operator("="))
}

/// SPARQL's `||`: one operand that passes outweighs the errors of all others.
fn any<'a>(operands: &'a [Node], mut passes: impl FnMut(&'a Node) -> Result<bool, Failure>) -> Result<bool, Failure> {
    let mut outcome = Ok(false);
    for operand in operands {
        match passes(operand) {
            Ok(false) => {}
            Err(Failure::NoValue(cause)) => outcome = outcome.and(Err(Failure::NoValue(cause))),
            decided => return decided,
        }
    }
    outcome
}
