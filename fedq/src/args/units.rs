//! Numbers with units.

use std::time::Duration;

/// A positive number of seconds, such as `30` or `0.5`.
pub(crate) fn seconds(text: &str) -> Result<Duration, String> {
    let number = text.trim().trim_end_matches('s').parse().ok();
    let duration = number.and_then(|number| Duration::try_from_secs_f64(number).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or_else(|| "expected seconds above 0, such as 30 or 0.5".into())
}

pub(crate) fn count(text: &str) -> Result<usize, String> {
    text.parse().ok().filter(|count| *count > 0).ok_or_else(|| "expected a whole number above 0".into())
}

pub(crate) fn bytes(text: &str) -> Result<usize, String> {
    fedcore::text::parse_size(text).ok_or_else(|| "expected a size above 0, such as 4096, 512K, 64M or 2G".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_read_and_nonsense_is_refused() {
        assert_eq!((seconds("0.5"), seconds("2s")), (Ok(Duration::from_millis(500)), Ok(Duration::from_secs(2))));
        assert_eq!((bytes("7"), bytes("2 MiB")), (Ok(7), Ok(2 << 20)));
        for text in ["", "0", "-1", "1,5", "nan", "inf", "5ms", "99999999999999999999G"] {
            assert!(seconds(text).is_err() && bytes(text).is_err(), "{text}");
        }
    }
}
