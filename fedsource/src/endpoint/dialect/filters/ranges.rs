//! Comparisons of numbers and dates as ranges that are a little too wide.
//!
//! Engines round numbers, promote them and assume time zones in their own ways. That matters only near
//! the bound of a comparison, so the bound moves outwards.

use fedcore::algebra::{and, balanced, call, equal, not, or};
use fedcore::value::{Typed, Value};
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNodeRef};
use oxsdatatypes::{Date, DateTime, DayTimeDuration};
use spargebra::algebra::{Expression, Function};

use super::condition::{Condition, Relation, Test, Wanted};

/// A float has about seven digits.
const RELATIVE_MARGIN: f64 = 1e-6;
/// Engines differ on numbers that are smaller or larger than these.
const SMALLEST: f64 = 1e-9;
const LARGEST: f64 = 1e15;
/// More than any two time zones differ by, plus the day of a date.
const MARGIN_SECONDS: i64 = 3 * 24 * 3600;

/// Which ends of the range of its constants a condition sets. `None` if it keeps the values outside them.
fn bounded_ends(condition: &Condition) -> Option<(bool, bool)> {
    let keeps_greater = match condition.relation {
        Relation::Among => return condition.wanted.truth().then_some((true, true)),
        Relation::Greater | Relation::GreaterOrEqual => condition.wanted.truth(),
        _ => !condition.wanted.truth(),
    };
    Some((keeps_greater, !keeps_greater))
}

/// Keeps the numbers in a range around those that pass.
pub fn number_range(condition: &Condition) -> Option<Expression> {
    let number =
        |literal: &Literal| Some(Value::from(literal.as_ref()).as_number()?.to_f64()).filter(|own| own.abs() < LARGEST);
    let numbers: Vec<f64> = condition.literals().map(number).collect::<Option<_>>()?;
    let bound = |number: f64, direction: f64| {
        let moved = number + direction * (number.abs() * RELATIVE_MARGIN + 2.0 * SMALLEST);
        Box::new(Expression::from(Literal::new_typed_literal(format!("{moved:.9}"), xsd::DECIMAL)))
    };
    let least = bound(numbers.iter().copied().reduce(f64::min)?, -1.0);
    let greatest = bound(numbers.iter().copied().reduce(f64::max)?, 1.0);
    let value = || Box::new(condition.subject.clone());
    let (above, below) = (Expression::Greater(value(), least), Expression::Less(value(), greatest));
    let mut kept = match bounded_ends(condition)? {
        (true, true) => and(above, below),
        (true, false) => above,
        _ => below,
    };
    if !condition.wanted.truth() {
        // NaN fails every comparison, so a negated one keeps it.
        kept = or(kept, is_nan(condition));
    }
    Some(Wanted::new(true, condition.wanted.keeps_errors()).of(kept))
}

/// The same, and the terms that the engine cannot compare. Some of them may be numbers that are beyond it.
pub fn number_range_unless_error(condition: &Condition) -> Option<Expression> {
    number_range(&Condition { wanted: Wanted::new(condition.wanted.truth(), true), ..condition.clone() })
}

pub(super) fn is_nan(condition: &Condition) -> Expression {
    equal(call(Function::Str, condition.variable.clone()), Literal::from("NaN"))
}

/// Drops the years, dates and date-times that lie well outside the range that passes. Each is
/// compared only with a constant of its own datatype.
pub fn date_range(condition: &Condition) -> Option<Expression> {
    let spans: Vec<[DateTime; 2]> =
        condition.literals().map(|literal| span(literal, condition.test)).collect::<Option<_>>()?;
    let [[start, end]] = spans[..] else { return None };
    let (has_least, has_greatest) = bounded_ends(condition)?;
    let margin = DayTimeDuration::new(MARGIN_SECONDS);
    let mut bounds = Vec::new();
    if has_least {
        bounds.push((Expression::GreaterOrEqual as Comparison, start.checked_sub_day_time_duration(margin)?));
    }
    if has_greatest {
        bounds.push((Expression::LessOrEqual, end.checked_add_day_time_duration(margin)?));
    }
    let bounds = bounds.into_iter().map(|(comparison, bound)| {
        let day = Date::try_from(bound).ok()?.adjust(None)?;
        (1000..9000).contains(&day.year()).then_some((comparison, day))
    });
    let kept = within_days(condition, &bounds.collect::<Option<Vec<_>>>()?)?;
    Some(Wanted::new(true, condition.wanted.keeps_errors()).of(kept))
}

type Comparison = fn(Box<Expression>, Box<Expression>) -> Expression;

/// The first and the last instant that a constant stands for.
fn span(constant: &Literal, test: Test) -> Option<[DateTime; 2]> {
    if test == Test::Year {
        let year: u16 = constant.value().parse().ok()?;
        return Some([
            format!("{year:04}-01-01T00:00:00").parse().ok()?,
            format!("{year:04}-12-31T00:00:00").parse().ok()?,
        ]);
    }
    let Value::Typed(Typed::Moment(moment), _) = Value::from(constant.as_ref()) else { return None };
    Some([moment.start(); 2])
}

fn within_days(condition: &Condition, bounds: &[(Comparison, Date)]) -> Option<Expression> {
    let term = || Expression::from(condition.variable.clone());
    let within = |value: Expression, written: &dyn Fn(Date) -> Literal| {
        let each =
            bounds.iter().map(|(comparison, day)| comparison(Box::new(value.clone()), Box::new(written(*day).into())));
        each.reduce(and)
    };
    let has_type = |datatype: NamedNodeRef<'_>| equal(call(Function::Datatype, term()), datatype.into_owned());
    let date_times = within(term(), &|day| Literal::new_typed_literal(format!("{day}T00:00:00Z"), xsd::DATE_TIME))?;
    let dates = within(term(), &|day| Literal::new_typed_literal(day.to_string(), xsd::DATE))?;
    // The standard does not compare years, but those of four digits are in the order of their texts.
    let text = call(Function::Str, term());
    let has_four_digits = equal(call(Function::StrLen, text.clone()), Literal::from(4));
    let years = or(not(has_four_digits), within(text, &|day| day.year().to_string().into())?);
    let by_datatype = [(xsd::DATE_TIME, date_times), (xsd::DATE, dates), (xsd::G_YEAR, years)];
    balanced(by_datatype.into_iter().map(|(datatype, kept)| or(not(has_type(datatype)), kept)).collect(), and)
}
