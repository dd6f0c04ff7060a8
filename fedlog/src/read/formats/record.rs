//! Makes an entry of the fields that a format has found in a line.

use std::borrow::Cow;
use std::net::IpAddr;
use std::time::{Duration, SystemTime};

use super::field::LogField;
use super::time::{parse_duration, parse_time};
use crate::model::body::LoggedBody;
use crate::{Entry, LineError};

#[derive(Default)]
pub(super) struct LogRecord<'a> {
    fields: Vec<(LogField, Cow<'a, str>)>,
}

impl<'a> LogRecord<'a> {
    /// Adds a field, unless it is empty or `-`.
    pub(super) fn add(&mut self, field: LogField, value: impl Into<Cow<'a, str>>) {
        let value = value.into();
        if !matches!(&*value, "" | "-") {
            self.fields.push((field, value));
        }
    }

    fn all(&self, wanted: LogField) -> impl Iterator<Item = &str> {
        self.fields.iter().filter(move |(field, _)| *field == wanted).map(|(_, value)| &**value)
    }

    fn get(&self, wanted: LogField) -> Option<&str> {
        self.all(wanted).next()
    }

    pub(super) fn to_entry(&self) -> Result<Entry, LineError> {
        let (method, target) = match self.get(LogField::RequestLine).map(split_request_line) {
            Some((method, target)) => (method.or(self.get(LogField::Method)), Some(target)),
            None => (self.get(LogField::Method), None),
        };
        // Of a path and a whole target, the longer one has the query string.
        let target = target.into_iter().chain(self.all(LogField::Target)).max_by_key(|target| target.len());
        let sent = [LogField::Body, LogField::Query, LogField::QueryString].map(|field| self.get(field));
        if target.is_none() && sent == [None; 3] {
            return Err(LineError::new("there is no request"));
        }
        let mut entry = Entry::new(self.time()?, self.url(target.unwrap_or_default())).with_client(self.client());
        if let Some(body) = self.get(LogField::Body).or(self.get(LogField::Query)) {
            entry.body = Some(LoggedBody::without_type(body));
        }
        if let Some(status) = self.get(LogField::Status) {
            entry.status = Some(status.parse().map_err(|_| LineError::new("the status is no number"))?);
        }
        entry.bytes = self.get(LogField::Bytes).and_then(|bytes| bytes.parse().ok());
        entry.duration = self.duration();
        entry = self.get(LogField::UserAgent).into_iter().fold(entry, Entry::with_user_agent);
        Ok(entry.with_method(method.unwrap_or("GET")))
    }

    fn time(&self) -> Result<SystemTime, LineError> {
        let date = self.get(LogField::Date);
        let with_date = || parse_time(&format!("{} {}", date?, self.get(LogField::Time)?));
        match self.all(LogField::Time).find_map(parse_time).or_else(with_date).or_else(|| parse_time(date?)) {
            Some(time) => Ok(time),
            None if self.get(LogField::Time).is_none() => Ok(SystemTime::UNIX_EPOCH),
            None => Err(LineError::new("the time is not like 10/Oct/2000:13:55:36 -0700 or 2000-10-10T13:55:36Z")),
        }
    }

    fn duration(&self) -> Option<Duration> {
        self.fields.iter().find_map(|(field, value)| match field {
            LogField::Duration(unit) => parse_duration(value, *unit),
            _ => None,
        })
    }

    fn client(&self) -> &str {
        let peer = self.get(LogField::Peer).map(first_address);
        let mut real = self.all(LogField::RealClient).map(first_address);
        real.find(|real| Some(*real) != peer && *real != "unknown").or(peer).unwrap_or_default()
    }

    fn url(&self, target: &str) -> String {
        let mut url = match self.get(LogField::Host).filter(|_| target.starts_with('/')) {
            Some(host) => match host.strip_suffix(":443") {
                Some(host) => format!("https://{host}{target}"),
                None => {
                    let scheme = self.get(LogField::Scheme).unwrap_or("http");
                    format!("{scheme}://{}{target}", host.strip_suffix(":80").unwrap_or(host))
                }
            },
            None if target.starts_with("https://") => target.replacen(":443/", "/", 1),
            None if target.starts_with("http://") => target.replacen(":80/", "/", 1),
            None => target.to_owned(),
        };
        if let Some(query_string) = self.get(LogField::QueryString).filter(|_| !target.contains('?')) {
            url.push('?');
            url.push_str(query_string.trim_start_matches('?'));
        }
        url
    }
}

fn split_request_line(line: &str) -> (Option<&str>, &str) {
    match line.split_once(' ').filter(|_| !line.starts_with('/')) {
        Some((method, target)) => (Some(method), target.rsplit_once(" HTTP/").map_or(target, |(target, _)| target)),
        None => (None, line),
    }
}

/// Returns the first address of a list, without its port.
pub(super) fn first_address(list: &str) -> &str {
    let address = list.split(',').next().unwrap_or_default().trim();
    if let Some((inside, _)) = address.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        return inside;
    }
    match address.rsplit_once(':') {
        Some((host, _)) if address.parse::<IpAddr>().is_err() && host.parse::<IpAddr>().is_ok() => host,
        _ => address,
    }
}
