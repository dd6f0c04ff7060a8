//! The two ways in which an evaluation fails: for one row, or for the whole query.

use std::fmt;

use oxrdf::NamedNode;
use spargebra::algebra::Function;

use crate::regex::RegexError;
use crate::value::{ArithmeticError, MOST_DIGITS, Value};

/// A failure that ends the query. It is never taken for an unbound value.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EvaluationError {
    /// The expression calls a function that is neither the standard's nor registered.
    #[error("the function {0} is unknown")]
    UnknownFunction(NamedNode),
    /// The expression has EXISTS, which needs data.
    #[error("EXISTS cannot be evaluated without data")]
    Exists,
    /// A constant pattern cannot be read, or some pattern is too costly to match.
    #[error(transparent)]
    Regex(#[from] RegexError),
    /// A product or a quotient is too long.
    #[error("a product or a quotient has more than {MOST_DIGITS} digits")]
    TooManyDigits,
    /// The texts that one row computes exceed the [`Allowance`](super::Allowance).
    #[error("the values of an expression need more memory than is left")]
    OutOfMemory,
    /// The deadline of the [`Allowance`](super::Allowance) has passed.
    #[error("the time ran out during an expression")]
    OutOfTime,
}

/// Why an expression is an error in SPARQL's sense, and so has no value in one row.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct NoValue(Cause);

#[derive(Debug, Clone, PartialEq, Eq)]
enum Cause {
    /// A variable is unbound, or no choice of COALESCE has a value. Queries mean that to happen.
    Unbound,
    /// An operator or a function, and the kinds of its first operands.
    Operands(Operation, [Option<&'static str>; 3]),
    Other(&'static str),
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Operation {
    Operator(&'static str),
    Function(Function),
}

impl NoValue {
    pub(super) fn is_unbound(&self) -> bool {
        self.0 == Cause::Unbound
    }
}

impl fmt::Display for NoValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (operation, kinds) = match &self.0 {
            Cause::Unbound => return f.write_str("a variable is unbound"),
            Cause::Other(cause) => return f.write_str(cause),
            Cause::Operands(operation, kinds) => (operation, kinds.iter().flatten().copied().collect::<Vec<_>>()),
        };
        match operation {
            Operation::Operator(sign) => f.write_str(sign)?,
            Operation::Function(function) => function.fmt(f)?,
        }
        write!(f, " has no value for {}", kinds.join(" and "))
    }
}

pub(super) enum Failure {
    NoValue(NoValue),
    Fatal(EvaluationError),
}

pub(super) type Evaluated<'a> = Result<Value<'a>, Failure>;

/// The kinds of some operands, which a message names if they have no result.
#[derive(Clone, Copy)]
pub(super) struct OperandKinds([Option<&'static str>; 3]);

impl OperandKinds {
    pub(super) fn of<'v, 'a: 'v>(operands: impl IntoIterator<Item = &'v Value<'a>>) -> Self {
        let mut kinds = operands.into_iter().map(Value::description);
        Self(std::array::from_fn(|_| kinds.next()))
    }

    pub(super) fn unfit_for_operator(self, sign: &'static str) -> Failure {
        Failure::NoValue(NoValue(Cause::Operands(Operation::Operator(sign), self.0)))
    }

    pub(super) fn unfit_for(self, function: &Function) -> Failure {
        Failure::NoValue(NoValue(Cause::Operands(Operation::Function(function.clone()), self.0)))
    }
}

impl Failure {
    pub(super) const UNBOUND: Self = Self::NoValue(NoValue(Cause::Unbound));

    pub(super) fn because(cause: &'static str) -> Self {
        Self::NoValue(NoValue(Cause::Other(cause)))
    }
}

impl From<EvaluationError> for Failure {
    fn from(error: EvaluationError) -> Self {
        Self::Fatal(error)
    }
}

impl From<RegexError> for Failure {
    fn from(error: RegexError) -> Self {
        Self::Fatal(error.into())
    }
}

impl From<ArithmeticError> for Failure {
    fn from(error: ArithmeticError) -> Self {
        match error {
            ArithmeticError::DivisionByZero => Self::because("a number is divided by zero"),
            ArithmeticError::TooManyDigits => Self::Fatal(EvaluationError::TooManyDigits),
        }
    }
}
