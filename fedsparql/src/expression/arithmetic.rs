//! The operators `+`, `-`, `*` and `/`, on numbers, dates and durations.

use super::failure::{Evaluated, OperandKinds};
use crate::value::{Typed, Value};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Arithmetic {
    pub(super) fn apply(self, left: &Value<'_>, right: &Value<'_>) -> Evaluated<'static> {
        let unfit = || OperandKinds::of([left, right]).unfit_for_operator(self.sign());
        let (Value::Typed(a, _), Value::Typed(b, _)) = (left, right) else { return Err(unfit()) };
        let (Typed::Number(a), Typed::Number(b)) = (a, b) else {
            return self.on_dates(a, b).map(Value::from).ok_or_else(unfit);
        };
        Ok(Value::from(match self {
            Self::Add => a.plus(b),
            Self::Subtract => a.minus(b),
            Self::Multiply => a.times(b)?,
            Self::Divide => a.divided_by(b)?,
        }))
    }

    fn on_dates(self, left: &Typed, right: &Typed) -> Option<Typed> {
        use Typed::{Duration, Moment};
        match (self, left, right) {
            (Self::Add, Moment(moment), Duration(duration)) | (Self::Add, Duration(duration), Moment(moment)) => {
                moment.plus(*duration).map(Moment)
            }
            (Self::Add, Duration(a), Duration(b)) => a.plus(*b).map(Duration),
            (Self::Subtract, Moment(a), Moment(b)) if a.is_comparable_with(*b) => a.since(*b).map(Duration),
            (Self::Subtract, _, Duration(duration)) => Self::Add.on_dates(left, &Duration(duration.negated()?)),
            _ => None,
        }
    }

    fn sign(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
        }
    }
}

pub(super) fn unary_minus(operand: &Value<'_>) -> Evaluated<'static> {
    let negated = match operand {
        Value::Typed(Typed::Number(number), _) => Some(Typed::Number(number.negated())),
        Value::Typed(Typed::Duration(duration), _) => duration.negated().map(Typed::Duration),
        _ => None,
    };
    negated.map(Value::from).ok_or_else(|| OperandKinds::of([operand]).unfit_for_operator("-"))
}

pub(super) fn unary_plus(operand: &Value<'_>) -> Evaluated<'static> {
    match operand {
        Value::Typed(value @ (Typed::Number(_) | Typed::Duration(_)), _) => Ok(value.clone().into()),
        _ => Err(OperandKinds::of([operand]).unfit_for_operator("+")),
    }
}
