//! The ways in which logs write a time.

use std::time::{Duration, SystemTime};

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

/// Reads a time as in access logs, in ISO 8601, or as a number since 1970. Without an offset it is
/// taken to be in UTC.
pub(super) fn parse_time(text: &str) -> Option<SystemTime> {
    let in_utc = |civil: DateTime| Offset::UTC.to_timestamp(civil);
    let time = match text.as_bytes() {
        [_, _, b'/', ..] => Timestamp::strptime("%d/%b/%Y:%H:%M:%S%.f %z", text)
            .or_else(|_| Timestamp::strptime("%d/%b/%Y %H:%M:%S%.f %z", text))
            .or_else(|_| DateTime::strptime("%d/%b/%Y:%H:%M:%S%.f", text).and_then(in_utc)),
        [_, _, _, _, b'-', ..] => text.parse().or_else(|_| text.parse().and_then(in_utc)),
        _ => return since_1970(text),
    };
    time.ok().map(SystemTime::from)
}

/// Reads seconds, milliseconds, microseconds or nanoseconds, which their size tells apart.
fn since_1970(text: &str) -> Option<SystemTime> {
    const PLAUSIBLE_SECONDS: std::ops::Range<f64> = 1e8..1e11;
    let number: f64 = text.parse().ok()?;
    let mut readings = [1.0, 1e3, 1e6, 1e9].into_iter().map(|per_second| number / per_second);
    let seconds = readings.find(|seconds| PLAUSIBLE_SECONDS.contains(seconds))?;
    SystemTime::UNIX_EPOCH.checked_add(Duration::try_from_secs_f64(seconds).ok()?)
}

/// Reads a duration such as `0.02`, `20 ms` or `1.5s`. A bare number counts in `unit`.
pub(super) fn parse_duration(text: &str, unit: Duration) -> Option<Duration> {
    let number = text.trim_end_matches(|character: char| character.is_alphabetic());
    let unit = match &text[number.len()..] {
        "" => unit,
        "s" => Duration::from_secs(1),
        "ms" => Duration::from_millis(1),
        "us" | "µs" => Duration::from_micros(1),
        _ => return None,
    };
    Duration::try_from_secs_f64(number.trim().parse::<f64>().ok()? * unit.as_secs_f64()).ok()
}
