//! Durations.

use std::fmt;

use oxrdf::NamedNodeRef;
use oxrdf::vocab::xsd;
use oxsdatatypes::{DayTimeDuration, YearMonthDuration};

/// Which of XSD's three types a [`Duration`] has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DurationKind {
    /// `xsd:duration`, which may have both months and seconds.
    Any,
    /// `xsd:yearMonthDuration`.
    YearMonth,
    /// `xsd:dayTimeDuration`.
    DayTime,
}

/// A number of months and a number of seconds.
#[derive(Debug, Clone, Copy)]
pub struct Duration {
    kind: DurationKind,
    pub(super) length: oxsdatatypes::Duration,
}

impl DurationKind {
    pub(super) fn named(datatype: &str) -> Option<Self> {
        match datatype {
            "duration" => Some(Self::Any),
            "yearMonthDuration" => Some(Self::YearMonth),
            "dayTimeDuration" => Some(Self::DayTime),
            _ => None,
        }
    }
}

impl Duration {
    pub(super) fn parse(text: &str, kind: DurationKind) -> Option<Self> {
        let length = match kind {
            DurationKind::Any => text.parse().ok()?,
            DurationKind::YearMonth => text.parse::<YearMonthDuration>().ok()?.into(),
            DurationKind::DayTime => text.parse::<DayTimeDuration>().ok()?.into(),
        };
        Some(Self { kind, length })
    }

    /// Returns its datatype.
    pub fn datatype(self) -> NamedNodeRef<'static> {
        match self.kind {
            DurationKind::Any => xsd::DURATION,
            DurationKind::YearMonth => xsd::YEAR_MONTH_DURATION,
            DurationKind::DayTime => xsd::DAY_TIME_DURATION,
        }
    }

    /// Keeps the parts that the other type has.
    pub(super) fn with_kind(self, kind: DurationKind) -> Self {
        let length = match kind {
            DurationKind::Any => self.length,
            DurationKind::YearMonth => YearMonthDuration::new(self.months()).into(),
            DurationKind::DayTime => DayTimeDuration::new(self.seconds()).into(),
        };
        Self { kind, length }
    }

    pub(super) fn months(self) -> i64 {
        self.length.years() * 12 + self.length.months()
    }

    pub(super) fn seconds(self) -> oxsdatatypes::Decimal {
        let rest = self.length.checked_sub(YearMonthDuration::new(self.months()));
        rest.and_then(|rest| DayTimeDuration::try_from(rest).ok()).unwrap_or_default().as_seconds()
    }

    pub(crate) fn plus(self, other: Self) -> Option<Self> {
        let kind = if self.kind == other.kind { self.kind } else { DurationKind::Any };
        Some(Self { kind, length: self.length.checked_add(other.length)? })
    }

    pub(crate) fn negated(self) -> Option<Self> {
        Some(Self { length: self.length.checked_neg()?, ..self })
    }
}

impl From<DayTimeDuration> for Duration {
    fn from(length: DayTimeDuration) -> Self {
        Self { kind: DurationKind::DayTime, length: length.into() }
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            // Its zero is written `P0M`.
            DurationKind::YearMonth => YearMonthDuration::new(self.months()).fmt(f),
            DurationKind::Any | DurationKind::DayTime => self.length.fmt(f),
        }
    }
}
