//! The log of QLever, in which a query runs over the lines after the one that announces it.

use std::time::{Duration, SystemTime};

use super::time::{parse_duration, parse_time};
use crate::model::body::LoggedBody;
use crate::{Entry, LineError, LogFormat};

#[derive(Default)]
pub(super) struct QleverLog {
    /// The last query. The log does not say which query a line is about, so it is taken to be this one.
    open: Option<Entry>,
    is_in_query: bool,
    has_begun: bool,
}

impl LogFormat for QleverLog {
    fn read_line(&mut self, line: &str) -> Result<Option<Entry>, LineError> {
        let Some((time, level, message)) = split(line) else {
            let body = self.open.as_mut().filter(|_| self.is_in_query).and_then(|entry| entry.body.as_mut());
            body.into_iter().try_for_each(|body| body.append_line(line))?;
            return if self.has_begun { Ok(None) } else { Err(LineError::new("not a line of QLever's log")) };
        };
        self.has_begun = true;
        self.is_in_query = false;
        if let Some(announced) = message.strip_prefix("Processing the following SPARQL query") {
            // Behind a proxy it goes on with `from CLIENT:`, and the client may be an IPv6 address.
            let (head, query) = announced.split_once(": ").unwrap_or((announced.trim_end().trim_end_matches(':'), ""));
            let client = head.split_once(" from ").map_or("", |(_, client)| client.trim());
            self.is_in_query = true;
            return Ok(self.open.replace(Entry {
                body: Some(LoggedBody::of_query(query)),
                ..Entry::new(time, "").with_client(client)
            }));
        }
        if message.starts_with("Done processing query") {
            let taken = message.rsplit_once("was ").map(|(_, taken)| taken.trim_end().replace(',', ""));
            let duration = taken.and_then(|taken| parse_duration(&taken, Duration::from_millis(1)));
            return Ok(self.open.take().map(|entry| Entry { duration, ..entry.with_status(200) }));
        }
        Ok(self.open.take_if(|_| level == "ERROR").map(|entry| entry.with_status(500)))
    }

    fn finish(&mut self) -> Option<Entry> {
        self.open.take()
    }
}

/// Splits `2000-10-10 12:00:00.000 - INFO: message`. Older versions put a tab before the dash.
fn split(line: &str) -> Option<(SystemTime, &str, &str)> {
    let (time, rest) = line.split_once("- ")?;
    let (level, message) = rest.split_once(':')?;
    let is_level = level.trim().bytes().all(|byte| byte.is_ascii_uppercase());
    Some((parse_time(time.trim_end()).filter(|_| is_level)?, level.trim(), message.trim_start()))
}
