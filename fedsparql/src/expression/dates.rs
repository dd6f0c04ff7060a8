//! The functions on dates and times.

use spargebra::algebra::Function;

use crate::value::{Decimal, Moment, MomentKind, Number, Typed, Value};

/// `None` if the moment lacks that part, as a year lacks a month.
pub(super) fn part_of(function: &Function, moment: Moment) -> Option<Value<'static>> {
    let start = moment.start();
    let is_on_calendar_to = |unit: MomentKind| (unit..=MomentKind::DateTime).contains(&moment.kind());
    let has_clock = moment.kind() >= MomentKind::DateTime;
    let integer = |value: i64| Some(Number::from(value).into());
    match function {
        Function::Year if is_on_calendar_to(MomentKind::Year) => integer(start.year()),
        Function::Month if is_on_calendar_to(MomentKind::Month) => integer(start.month().into()),
        Function::Day if is_on_calendar_to(MomentKind::Date) => integer(start.day().into()),
        Function::Hours if has_clock => integer(start.hour().into()),
        Function::Minutes if has_clock => integer(start.minute().into()),
        Function::Seconds if has_clock => Some(Number::Decimal(Decimal::parse(&start.second().to_string())?).into()),
        Function::Timezone => Some(Typed::Duration(start.timezone()?.into()).into()),
        Function::Tz => Some(Value::string(start.timezone_offset().map(|zone| zone.to_string()).unwrap_or_default())),
        _ => None,
    }
}
