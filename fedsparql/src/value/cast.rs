//! Casts to XSD's datatypes, after section 19 of XPath's functions and operators.

use std::borrow::Cow;

use oxsdatatypes::{GDay, GMonth, GMonthDay};

use super::datatype::{XSD, integer_range};
use super::duration::DurationKind;
use super::moment::{Moment, MomentKind};
use super::number::Number;
use super::term::{Text, Value};
use super::typed::Typed;
use crate::regex::Regex;

const WHITESPACE: [char; 4] = [' ', '\t', '\n', '\r'];
const NC_NAME: &str = r"^[\i-[:]][\c-[:]]*$";

/// The types whose values are texts, each with the pattern that they match.
const TEXT_TYPES: [(&str, &str); 12] = [
    ("normalizedString", ""),
    ("token", ""),
    ("anyURI", ""),
    ("language", "^[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*$"),
    ("NMTOKEN", r"^\c+$"),
    ("Name", r"^\i\c*$"),
    ("NCName", NC_NAME),
    ("ID", NC_NAME),
    ("IDREF", NC_NAME),
    ("ENTITY", NC_NAME),
    ("hexBinary", "^([0-9a-fA-F]{2})*$"),
    ("base64Binary", "^[A-Za-z0-9+/ ]*=? ?=?$"),
];

/// Returns whether a call of this IRI is a cast.
pub(crate) fn is_cast_target(datatype: &str) -> bool {
    datatype.strip_prefix(XSD).is_some_and(|name| {
        matches!(name, "string" | "boolean" | "decimal" | "float" | "double" | "gMonth" | "gMonthDay" | "gDay")
            || integer_range(name).is_some()
            || MomentKind::named(name).is_some()
            || DurationKind::named(name).is_some()
            || TEXT_TYPES.iter().any(|(own, _)| *own == name)
    })
}

/// Returns the value as a literal of this datatype, in canonical form. `None` if it cannot be one.
pub(crate) fn cast<'a>(value: Value<'a>, datatype: &'a str) -> Option<Value<'a>> {
    let name = datatype.strip_prefix(XSD)?;
    if name == "string" {
        return canonical_text(value).map(Value::string);
    }
    let text = match TEXT_TYPES.iter().find(|(own, _)| *own == name) {
        Some((_, pattern)) => restricted_text(&canonical_text(value)?, name, pattern)?,
        None if matches!(name, "gMonth" | "gMonthDay" | "gDay") => recurring_date(&value, name)?,
        None => {
            let text = converted(&value, name)?;
            Typed::parse(&text, datatype)?.to_string()
        }
    };
    Some(Value::literal(text.into(), datatype.into()))
}

fn canonical_text(value: Value<'_>) -> Option<Cow<'_, str>> {
    match value {
        Value::Typed(value, _) => Some(value.to_string().into()),
        other => other.into_text(),
    }
}

fn restricted_text(text: &str, name: &str, pattern: &str) -> Option<String> {
    let text = match name {
        "normalizedString" => text.replace(WHITESPACE, " "),
        _ => text.split(WHITESPACE).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" "),
    };
    Regex::shared(pattern, "").ok()?.is_match(&text).ok()?.then_some(text)
}

/// The text of a plain string, without the whitespace around it.
fn trimmed<'a>(value: &'a Value<'_>) -> Option<&'a str> {
    let Value::Text(Text { text, language: None }) = value else { return None };
    Some(text.trim_matches(WHITESPACE))
}

/// A text that stands for the value in the type with this name, if it is in that type's range.
fn converted(value: &Value<'_>, name: &str) -> Option<String> {
    let Value::Typed(value, _) = value else { return trimmed(value).map(str::to_owned) };
    match value {
        Typed::Boolean(value) => converted_number(&i64::from(*value).into(), name),
        Typed::Number(number) => converted_number(number, name),
        Typed::Duration(duration) => Some(duration.with_kind(DurationKind::named(name)?).to_string()),
        Typed::Moment(moment) => {
            let kind = MomentKind::named(name)?;
            let has_clock = matches!(moment.kind(), MomentKind::DateTime | MomentKind::Time);
            let has_parts = if kind == MomentKind::Time { has_clock } else { moment.kind() != MomentKind::Time };
            Some(Moment::around(moment.start(), kind).filter(|_| has_parts)?.to_string())
        }
    }
}

fn converted_number(number: &Number, name: &str) -> Option<String> {
    match name {
        "boolean" => Some(number.is_true().to_string()),
        "double" => Some(Number::Double(number.to_f64()).to_string()),
        "float" => Some(Number::Float(number.to_f32()).to_string()),
        "decimal" => Some(number.to_decimal()?.to_string()),
        _ => Some(integer_range(name).and(number.to_decimal())?.truncated().to_string()),
    }
}

/// A month, a day, or a day of a month, in no particular year.
fn recurring_date(value: &Value<'_>, name: &str) -> Option<String> {
    fn read<T: std::str::FromStr + TryFrom<oxsdatatypes::DateTime> + ToString>(value: &Value<'_>) -> Option<String> {
        let read: T = match value {
            Value::Typed(Typed::Moment(moment), _)
                if matches!(moment.kind(), MomentKind::Date | MomentKind::DateTime) =>
            {
                moment.start().try_into().ok()?
            }
            Value::Opaque(written) => written.text.parse().ok()?,
            _ => trimmed(value)?.parse().ok()?,
        };
        Some(read.to_string())
    }
    match name {
        "gMonth" => read::<GMonth>(value),
        "gMonthDay" => read::<GMonthDay>(value),
        _ => read::<GDay>(value),
    }
}
