//! The values of the datatypes that SPARQL computes with.

use std::fmt;

use oxrdf::NamedNodeRef;
use oxrdf::vocab::xsd;

use super::datatype::XSD;
use super::duration::{Duration, DurationKind};
use super::moment::{Moment, MomentKind};
use super::number::Number;

/// The value of a literal that is not a text. It prints in its canonical form.
#[derive(Debug, Clone)]
pub enum Typed {
    /// An `xsd:boolean`.
    Boolean(bool),
    /// A number.
    Number(Number),
    /// A year, a month, a date, a date-time or a time.
    Moment(Moment),
    /// A duration.
    Duration(Duration),
}

impl Typed {
    /// Reads a literal. `None` if its datatype is none of these, or its text is no value of that type.
    pub fn parse(text: &str, datatype: &str) -> Option<Self> {
        let name = datatype.strip_prefix(XSD)?;
        if name == "boolean" {
            return matches!(text, "true" | "1" | "false" | "0").then(|| Self::Boolean(matches!(text, "true" | "1")));
        }
        if let Some(kind) = MomentKind::named(name) {
            let has_needed_zone = |moment: &Moment| name != "dateTimeStamp" || moment.start().timezone().is_some();
            return Moment::parse(text, kind).filter(has_needed_zone).map(Self::Moment);
        }
        match DurationKind::named(name) {
            Some(kind) => Duration::parse(text, kind).map(Self::Duration),
            None => Number::parse(text, name).map(Self::Number),
        }
    }

    /// Returns the datatype of its canonical literal.
    pub fn datatype(&self) -> NamedNodeRef<'static> {
        match self {
            Self::Boolean(_) => xsd::BOOLEAN,
            Self::Number(number) => number.datatype(),
            Self::Moment(moment) => moment.datatype(),
            Self::Duration(duration) => duration.datatype(),
        }
    }
}

impl fmt::Display for Typed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Boolean(value) => value.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Moment(moment) => moment.fmt(f),
            Self::Duration(duration) => duration.fmt(f),
        }
    }
}
