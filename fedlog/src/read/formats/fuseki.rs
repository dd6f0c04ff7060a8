//! The log of Apache Jena Fuseki, in which the lines of a request share a number.

use std::time::{Duration, SystemTime};

use indexmap::IndexMap;
use jiff::civil::Time;

use super::time::{parse_duration, parse_time};
use crate::model::body::LoggedBody;
use crate::{Entry, LineError, LogFormat};

/// Beyond this many open requests, the oldest is taken to have ended without a line that says so.
const MAX_OPEN_REQUESTS: usize = 1024;
const DAY: Duration = Duration::from_secs(86_400);

#[derive(Default)]
pub(super) struct FusekiLog {
    open: IndexMap<u64, Entry>,
    /// The request whose query goes on in the lines that have no time.
    continued: Option<u64>,
    has_begun: bool,
    /// The time since the first midnight, in a log that has no dates.
    clock: Duration,
}

impl LogFormat for FusekiLog {
    fn read_line(&mut self, line: &str) -> Result<Option<Entry>, LineError> {
        let Some((time, rest)) = self.split_time(line) else {
            // The line goes on with a query, or else with a stack trace.
            let body = self.continued.and_then(|number| self.open.get_mut(&number)?.body.as_mut());
            body.into_iter().try_for_each(|body| body.append_line(line))?;
            return if self.has_begun { Ok(None) } else { Err(LineError::new("not a line of Fuseki's log")) };
        };
        self.continued = None;
        self.has_begun |= rest.contains("Fuseki") || rest.contains("Server");
        let numbered = rest.split_once(" [").and_then(|(_, rest)| rest.split_once("] "));
        let Some((Ok(number), message)) = numbered.map(|(number, message)| (number.parse(), message)) else {
            return Ok(None);
        };
        let (word, rest) = message.split_once(' ').unwrap_or((message, ""));
        if let Some(query) = message.strip_prefix("Query =") {
            let entry = self.open.entry(number).or_insert_with(|| Entry::new(time, ""));
            // The log has spaces for the query's line breaks, so a comment swallows the rest. A URL has it whole.
            if !entry.url.contains("?query=") && !entry.url.contains("&query=") {
                entry.body = Some(LoggedBody::of_query(query.trim_start()));
                self.continued = Some(number);
            }
        } else if let Ok(status) = word.parse() {
            let taken = rest.rsplit_once('(').map(|(_, taken)| taken.trim_end().trim_end_matches(')'));
            let duration = taken.and_then(|taken| parse_duration(taken, Duration::from_millis(1)));
            return Ok(self.open.shift_remove(&number).map(|entry| Entry { duration, ..entry.with_status(status) }));
        } else if rest.starts_with("http") && word.bytes().all(|byte| byte.is_ascii_uppercase()) {
            // The numbers start again when the server does.
            let replaced = self.open.insert(number, Entry::new(time, rest.trim_end()).with_method(word));
            if replaced.is_some() {
                return Ok(replaced);
            }
        }
        Ok(if self.open.len() > MAX_OPEN_REQUESTS { self.finish() } else { None })
    }

    fn finish(&mut self) -> Option<Entry> {
        self.open.shift_remove_index(0).map(|(_, entry)| entry)
    }
}

impl FusekiLog {
    /// Splits off `12:00:00`, `2000-10-10 12:00:00` or `[2000-10-10 12:00:00]`.
    fn split_time<'a>(&mut self, line: &'a str) -> Option<(SystemTime, &'a str)> {
        if let Some(bracketed) = line.strip_prefix('[') {
            let (time, rest) = bracketed.split_once(']')?;
            return Some((parse_time(time)?, rest));
        }
        let (word, rest) = line.split_once(' ')?;
        if word.as_bytes().get(4) == Some(&b'-') {
            let time_of_day = rest.split(' ').next().filter(|next| next.contains(':'));
            let length = word.len() + time_of_day.map_or(0, |time| 1 + time.len());
            return Some((parse_time(&line[..length])?, &line[length..]));
        }
        let time_of_day: Time = Some(word).filter(|word| word.as_bytes().get(2) == Some(&b':'))?.parse().ok()?;
        let days = self.clock.as_secs() / DAY.as_secs();
        let today =
            Duration::from_secs(days * DAY.as_secs()) + time_of_day.duration_since(Time::midnight()).unsigned_abs();
        let has_passed_midnight = today + DAY / 2 < self.clock;
        self.clock = if has_passed_midnight { today + DAY } else { today };
        Some((SystemTime::UNIX_EPOCH.checked_add(self.clock)?, rest))
    }
}
