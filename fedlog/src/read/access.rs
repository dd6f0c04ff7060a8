//! The common and combined log formats of Apache and nginx.

use std::io::{self, BufRead};
use std::iter;

use jiff::Timestamp;

use super::input::{LogText, MAX_ENTRY_BYTES, can_carry_query};
use crate::{Damage, Entry, LogLocation};

/// A file is taken for an access log if one of this many first lines is an entry.
const LINES_TO_RECOGNIZE: usize = 50;

pub(super) fn entries(text: LogText, place: LogLocation) -> Option<impl Iterator<Item = Result<Entry, Damage>> + Send> {
    let mut lines = lines(text, place);
    let mut head: Vec<Result<Option<Entry>, Damage>> = Vec::new();
    while head.len() < LINES_TO_RECOGNIZE && head.last().is_none_or(Result::is_err) {
        let Some(line) = lines.next() else { break };
        head.push(line);
    }
    head.last().is_none_or(Result::is_ok).then(|| head.into_iter().chain(lines).filter_map(Result::transpose))
}

fn lines(mut text: LogText, mut next: LogLocation) -> impl Iterator<Item = Result<Option<Entry>, Damage>> + Send {
    let mut line = Vec::new();
    let mut is_broken = false;
    let mut follows_return = false;
    iter::from_fn(move || {
        while !is_broken {
            line.clear();
            let place = next.clone();
            next.line += 1;
            match read_line(&mut text, &mut line, &mut follows_return) {
                Ok(()) if line.is_empty() => break,
                Ok(()) if line.trim_ascii().is_empty() => {}
                Ok(()) => {
                    return Some(match parse(&String::from_utf8_lossy(&line)) {
                        Ok(entry) => Ok(entry.map(|entry| Entry { place, ..entry })),
                        Err(reason) => Err(Damage::new(place, reason)),
                    });
                }
                Err(error) => {
                    is_broken = true;
                    return Some(Err(Damage::new(place, format!("the rest cannot be read: {error}"))));
                }
            }
        }
        None
    })
    .fuse()
}

/// Reads a line with its end, which may be LF, CR or both.
fn read_line(text: &mut LogText, line: &mut Vec<u8>, follows_return: &mut bool) -> io::Result<()> {
    if *follows_return && text.fill_buf()?.starts_with(b"\n") {
        text.consume(1);
    }
    while line.len() < MAX_ENTRY_BYTES && !matches!(line.last(), Some(b'\n' | b'\r')) {
        let buffer = text.fill_buf()?;
        if buffer.is_empty() {
            break;
        }
        let length = memchr::memchr2(b'\n', b'\r', buffer).map_or(buffer.len(), |end| end + 1);
        line.extend_from_slice(&buffer[..length]);
        text.consume(length);
    }
    *follows_return = line.ends_with(b"\r");
    Ok(())
}

/// Reads `[host] client identity user [time] "method target protocol" status …`.
fn parse(line: &str) -> Result<Option<Entry>, &'static str> {
    const NO_ENTRY: &str = "not a line of the common or combined log format";
    let (before, rest) = line.split_once("] \"").ok_or(NO_ENTRY)?;
    let (who, time) = before.rsplit_once('[').ok_or(NO_ENTRY)?;
    let time = Timestamp::strptime("%d/%b/%Y:%H:%M:%S%.f %z", time).or_else(|_| time.parse());
    let time = time.map_err(|_| "the time is not like 10/Oct/2000:13:55:36 -0700")?;
    let (host, client) = match *who.trim_start_matches('\u{feff}').split_whitespace().collect::<Vec<_>>() {
        [host, client, _, _] if client != "-" && !host.ends_with(',') => (Some(host), client),
        [client, _, _, ..] => (None, client.trim_end_matches(',')),
        _ => return Err(NO_ENTRY),
    };
    let (request, rest) = unquote(rest).ok_or("the line ends inside its request")?;
    let status = rest.split_whitespace().next().and_then(|status| status.parse().ok()).ok_or("there is no status")?;
    let Some((method, target)) = request.split_once(' ').filter(|(method, _)| can_carry_query(method)) else {
        return Ok(None);
    };
    let target = target.rsplit_once(" HTTP/").map_or(target, |(target, _)| target);
    let url = match host.filter(|_| target.starts_with('/')) {
        Some(host) => match host.strip_suffix(":443") {
            Some(host) => format!("https://{host}{target}"),
            None => format!("http://{}{target}", host.strip_suffix(":80").unwrap_or(host)),
        },
        None => target.to_owned(),
    };
    let entry = Entry::new(time.into(), url).with_client(client).with_status(status);
    Ok(Some(Entry { is_post: method.eq_ignore_ascii_case("POST"), ..entry }))
}

/// Splits the text at its closing quote. In the first part, the `\xHH` escapes of servers become
/// `%HH`.
fn unquote(mut rest: &str) -> Option<(String, &str)> {
    let mut text = String::new();
    loop {
        let stop = rest.find(['"', '\\'])?;
        text.push_str(&rest[..stop]);
        let mut after = rest[stop + 1..].chars();
        if rest[stop..].starts_with('"') {
            return Some((text, after.as_str()));
        }
        text.push(after.next().map(|escaped| if escaped == 'x' { '%' } else { escaped })?);
        rest = after.as_str();
    }
}
