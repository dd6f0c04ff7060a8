//! The common and combined log formats of Apache and nginx, with the fields that are often appended.

use std::borrow::Cow;
use std::net::IpAddr;

use super::escapes::unquote;
use super::field::LogField;
use super::record::{LogRecord, first_address};
use crate::model::agent::software;
use crate::model::query_text::{has_query_parameter, starts_like_sparql};
use crate::{Entry, LineError, LogFormat};

/// Reads `[host] client identity user [time] "method target protocol" status bytes …`.
pub(super) struct AccessLog {
    /// Whether fields before the request may be missing or added. Other formats would then pass for this one.
    pub(super) is_loose: bool,
}

impl LogFormat for AccessLog {
    fn read_line(&mut self, line: &str) -> Result<Option<Entry>, LineError> {
        let no_entry = || LineError::new("not a line of the common or combined log format");
        // The time is the first bracket that starts with a digit and has a slash or a dash, unlike an IPv6 address.
        let mut brackets =
            line.match_indices('[').take(3).filter_map(|(at, _)| Some((&line[..at], line[at + 1..].split_once(']')?)));
        let (who, (time, rest)) = brackets
            .find(|(_, (time, _))| time.contains(['/', '-']) && time.starts_with(char::is_numeric))
            .ok_or_else(no_entry)?;
        let (added, rest) = rest.split_once(" \"").ok_or_else(no_entry)?;
        let mut record = LogRecord::default();
        record.add(LogField::Time, time);
        let words: Vec<&str> = who.split_whitespace().collect();
        if !self.is_loose && (words.len() < 3 || !added.is_empty()) {
            return Err(no_entry());
        }
        let is_address = |word: &str| first_address(word).parse::<IpAddr>().is_ok();
        match *words {
            [host, client, _, _] if client != "-" && !host.ends_with(',') => {
                record.add(LogField::Host, host);
                record.add(LogField::Peer, client);
            }
            [host, client, ..] if !is_address(host) && is_address(client) => {
                record.add(LogField::Host, host);
                record.add(LogField::Peer, client);
            }
            [client, ..] => record.add(LogField::Peer, client),
            [] => {}
        }
        let (request, rest) = unquote(rest).ok_or(LineError::new("the line ends inside its request"))?;
        let (status, rest) = split_number(rest);
        let (bytes, rest) = split_number(rest);
        if status.is_empty() && !request.contains(" HTTP/") {
            return Err(LineError::new("there is no status"));
        }
        record.add(LogField::Status, status);
        record.add(LogField::Bytes, bytes);
        // A server logs `-` or noise for a connection that sent no request.
        if !request.contains(' ') {
            return Ok(None);
        }
        record.add(LogField::RequestLine, request);
        add_appended_fields(&mut record, rest);
        record.to_entry().map(Some)
    }
}

/// Splits off the first word if it is a whole number or `-`. Sites leave out the size, and even the status.
fn split_number(text: &str) -> (&str, &str) {
    let (word, rest) = text.trim_start().split_once(' ').unwrap_or((text.trim(), ""));
    if word == "-" || word.parse::<u64>().is_ok() { (word, rest) } else { ("", text) }
}

/// Adds the fields after the size. Sites append them in any order, so their content tells what they are.
fn add_appended_fields<'a>(record: &mut LogRecord<'a>, mut rest: &'a str) {
    let mut position = 0;
    while let Some((name, value, after)) = next_field(rest) {
        let field = match name {
            "rt" => Some(LogField::SECONDS),
            "" if starts_like_sparql(&value) || has_query_parameter(&value) => Some(LogField::Body),
            "" if !value.starts_with("http") && software(&value) != "others" => Some(LogField::UserAgent),
            "" if position == 1 && field_by_content(&value).is_none() => Some(LogField::UserAgent),
            "" => field_by_content(&value),
            name => LogField::named(name).filter(|field| !matches!(field, LogField::Time | LogField::Target)),
        };
        if let Some(field) = field {
            record.add(field, value);
        }
        position += 1;
        rest = after;
    }
}

/// Splits off `value`, `"value"`, `name=value` or `name="value"`.
fn next_field(text: &str) -> Option<(&str, Cow<'_, str>, &str)> {
    let text = text.trim_start();
    let (word, after) = text.split_at(text.find([' ', '"']).unwrap_or(text.len()));
    if let Some(quoted) = after.strip_prefix('"') {
        let (value, after) = unquote(quoted)?;
        return Some((word.trim_end_matches(['=', ':']), value, after));
    }
    let (name, value) = word.split_once('=').filter(|_| !has_query_parameter(word)).unwrap_or(("", word));
    (!word.is_empty()).then_some((name, value.into(), after))
}

fn field_by_content(value: &str) -> Option<LogField> {
    // An address with a port is that of the upstream server.
    let address = first_address(value);
    if address.parse::<IpAddr>().is_ok() && value.split(',').next() == Some(address) {
        return Some(LogField::RealClient);
    }
    // nginx writes durations with three decimals.
    let has_milliseconds =
        value.split_once('.').is_some_and(|(whole, decimals)| whole.len() < 6 && decimals.len() == 3);
    has_milliseconds.then_some(LogField::SECONDS)
}
