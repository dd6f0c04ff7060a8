//! Years, months, dates, date-times and times of day.

use std::fmt;
use std::sync::LazyLock;

use oxrdf::NamedNodeRef;
use oxrdf::vocab::xsd;
use oxsdatatypes::{Date, DateTime, DayTimeDuration, Decimal, GYear, GYearMonth, Time, TimezoneOffset};

use super::duration::Duration;

/// The day on which XPath compares times.
const DAY_OF_TIMES: &str = "1972-12-31";
static EPOCH: LazyLock<Option<DateTime>> = LazyLock::new(|| "1970-01-01T00:00:00Z".parse().ok());

/// The type of a [`Moment`]. The first four go from the coarsest to the finest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum MomentKind {
    /// `xsd:gYear`.
    Year,
    /// `xsd:gYearMonth`.
    Month,
    /// `xsd:date`.
    Date,
    /// `xsd:dateTime`.
    DateTime,
    /// `xsd:time`.
    Time,
}

impl MomentKind {
    pub(super) fn named(datatype: &str) -> Option<Self> {
        match datatype {
            "gYear" => Some(Self::Year),
            "gYearMonth" => Some(Self::Month),
            "date" => Some(Self::Date),
            "dateTime" | "dateTimeStamp" => Some(Self::DateTime),
            "time" => Some(Self::Time),
            _ => None,
        }
    }
}

/// A place on the calendar or the clock. It compares by its first instant, and one without a time
/// zone is taken as UTC.
#[derive(Debug, Clone, Copy)]
pub struct Moment {
    kind: MomentKind,
    start: DateTime,
    instant: Decimal,
}

impl Moment {
    pub(super) fn parse(text: &str, kind: MomentKind) -> Option<Self> {
        let first_day = |year: i64, month: u8, zone: Option<TimezoneOffset>| {
            let sign = if year < 0 { "-" } else { "" };
            let zone = zone.map(|zone| zone.to_string()).unwrap_or_default();
            format!("{sign}{:04}-{month:02}-01T00:00:00{zone}", year.unsigned_abs()).parse().ok()
        };
        let start = match kind {
            MomentKind::Year => {
                let year: GYear = text.parse().ok()?;
                first_day(year.year(), 1, year.timezone_offset())?
            }
            MomentKind::Month => {
                let month: GYearMonth = text.parse().ok()?;
                first_day(month.year(), month.month(), month.timezone_offset())?
            }
            MomentKind::Date => text.parse::<Date>().ok()?.try_into().ok()?,
            MomentKind::DateTime => text.parse().ok()?,
            MomentKind::Time => format!("{DAY_OF_TIMES}T{}", text.parse::<Time>().ok()?).parse().ok()?,
        };
        Self::starting(start, kind)
    }

    fn starting(start: DateTime, kind: MomentKind) -> Option<Self> {
        let instant = start.adjust(Some(TimezoneOffset::UTC))?.checked_sub((*EPOCH)?)?.as_seconds();
        Some(Self { kind, start, instant })
    }

    /// Returns the moment of this kind in which a date-time falls.
    pub(crate) fn around(time: DateTime, kind: MomentKind) -> Option<Self> {
        if kind == MomentKind::DateTime { Self::starting(time, kind) } else { Self::parse(&text(time, kind)?, kind) }
    }

    /// Returns its type.
    pub fn kind(self) -> MomentKind {
        self.kind
    }

    /// Returns its datatype.
    pub fn datatype(self) -> NamedNodeRef<'static> {
        match self.kind {
            MomentKind::Year => xsd::G_YEAR,
            MomentKind::Month => xsd::G_YEAR_MONTH,
            MomentKind::Date => xsd::DATE,
            MomentKind::DateTime => xsd::DATE_TIME,
            MomentKind::Time => xsd::TIME,
        }
    }

    /// Returns its first instant, in its own time zone.
    pub fn start(self) -> DateTime {
        self.start
    }

    /// Returns the seconds from the start of 1970 to its first instant.
    pub fn instant(self) -> Decimal {
        self.instant
    }

    /// Returns whether the two lie on one line: both on the calendar, or both on the clock.
    pub(crate) fn is_comparable_with(self, other: Self) -> bool {
        (self.kind == MomentKind::Time) == (other.kind == MomentKind::Time)
    }

    pub(crate) fn plus(self, duration: Duration) -> Option<Self> {
        Self::around(self.start.checked_add_duration(duration.length)?, self.kind)
    }

    pub(crate) fn since(self, earlier: Self) -> Option<Duration> {
        Some(DayTimeDuration::new(self.instant.checked_sub(earlier.instant)?).into())
    }

    /// Returns the same instant in the time zone with this offset.
    pub(crate) fn in_zone(self, offset: Duration) -> Option<Self> {
        Self::around(self.start.adjust(Some(offset.length.try_into().ok()?))?, self.kind)
    }
}

/// The canonical text of the moment in which a date-time falls.
fn text(time: DateTime, kind: MomentKind) -> Option<String> {
    Some(match kind {
        MomentKind::Year => GYear::try_from(time).ok()?.to_string(),
        MomentKind::Month => GYearMonth::try_from(time).ok()?.to_string(),
        MomentKind::Date => Date::try_from(time).ok()?.to_string(),
        MomentKind::DateTime => time.to_string(),
        MomentKind::Time => Time::from(time).to_string(),
    })
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&text(self.start, self.kind).unwrap_or_default())
    }
}
