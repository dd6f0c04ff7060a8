//! Lines that a container runtime, syslog or a log shipper has wrapped.

use std::borrow::Cow;

use serde_json::{Map, Value};

use crate::model::body::MAX_ASSEMBLED_BYTES;
use crate::{Entry, LineError, LogFormat};

/// A line is unwrapped at most this often, as in syslog around Kubernetes around Compose.
const MAX_LAYERS: usize = 3;

/// Reads another format inside a wrapping.
pub(super) struct Prefixed {
    inner: Box<dyn LogFormat>,
    /// The start of a line that the runtime has split because it is long.
    partial: String,
}

/// What a wrapping holds.
struct Payload<'a> {
    text: Cow<'a, str>,
    is_partial: bool,
}

impl Prefixed {
    pub(super) fn new(inner: Box<dyn LogFormat>) -> Self {
        Self { inner, partial: String::new() }
    }
}

impl LogFormat for Prefixed {
    fn read_line(&mut self, line: &str) -> Result<Option<Entry>, LineError> {
        let payload = unwrap_json(line).or_else(|| strip_prefixes(line));
        let Payload { mut text, is_partial } = payload.ok_or(LineError::new("the line lacks the log's prefix"))?;
        if is_partial || !self.partial.is_empty() {
            let whole = std::mem::take(&mut self.partial) + &text;
            if whole.len() > MAX_ASSEMBLED_BYTES {
                return Err(LineError::new("the parts of a split line are too long together"));
            }
            if is_partial {
                self.partial = whole;
                return Ok(None);
            }
            text = whole.into();
        }
        if text.trim().is_empty() { Ok(None) } else { self.inner.read_line(&text) }
    }

    fn finish(&mut self) -> Option<Entry> {
        self.inner.finish()
    }
}

/// Reads the JSON of Docker, Fluent Bit, Filebeat, Vector, journald and Google Cloud.
fn unwrap_json(line: &str) -> Option<Payload<'static>> {
    let object: Map<String, Value> = serde_json::from_str(line.starts_with('{').then_some(line)?).ok()?;
    let text = ["log", "message", "MESSAGE", "textPayload"].iter().find_map(|name| object.get(*name)?.as_str())?;
    let is_docker = object.len() <= 4 && ["log", "stream", "time"].iter().all(|name| object.contains_key(*name));
    let is_partial = is_docker && !text.ends_with('\n') && text.len() >= 16 << 10;
    Some(Payload { text: text.trim_end_matches(['\r', '\n']).to_owned().into(), is_partial })
}

fn strip_prefixes(line: &str) -> Option<Payload<'_>> {
    let mut rest = line;
    for _ in 0..MAX_LAYERS {
        if let Some(payload) = strip_cri(rest) {
            return Some(payload);
        }
        match strip_syslog(rest).or_else(|| strip_container_name(rest)).or_else(|| strip_timestamp(rest)) {
            Some(shorter) => rest = shorter,
            None => break,
        }
    }
    (rest.len() < line.len()).then_some(Payload { text: rest.into(), is_partial: false })
}

/// Strips `2000-10-10T12:00:00Z `.
fn strip_timestamp(line: &str) -> Option<&str> {
    let (word, rest) = line.split_once(' ')?;
    matches!(word.as_bytes(), [b'0'..=b'9', _, _, _, b'-', _, _, b'-', _, _, b'T', ..]).then_some(rest)
}

/// Strips `2000-10-10T12:00:00Z stdout F `.
fn strip_cri(line: &str) -> Option<Payload<'_>> {
    let rest = strip_timestamp(line)?;
    let rest = rest.strip_prefix("stdout ").or(rest.strip_prefix("stderr "))?;
    let (tag, text) = rest.split_once(' ').unwrap_or((rest, ""));
    matches!(tag, "F" | "P").then(|| Payload { text: text.into(), is_partial: tag == "P" })
}

/// Strips Compose's `web-1  | ` and kubectl's `[pod/web/nginx] `.
fn strip_container_name(line: &str) -> Option<&str> {
    let (name, rest) = line.split_once(' ')?;
    if name.starts_with("[pod/") {
        return Some(rest);
    }
    let is_name = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.@".contains(&byte));
    let rest = rest.trim_start().strip_prefix('|').filter(|_| is_name)?;
    Some(rest.strip_prefix(' ').unwrap_or(rest))
}

/// Strips `Oct 10 12:00:00 host program[1]: `, the same with an ISO time, or the header of RFC 5424.
fn strip_syslog(line: &str) -> Option<&str> {
    let priority = line.strip_prefix('<').and_then(|rest| rest.split_once('>'));
    let line = priority.filter(|(number, _)| number.parse::<u8>().is_ok()).map_or(line, |(_, rest)| rest);
    if let Some(rest) = line.strip_prefix("1 ").and_then(strip_timestamp) {
        let data = rest.splitn(5, ' ').nth(4)?;
        return data.strip_prefix("- ").or_else(|| Some(data.split_once("] ")?.1));
    }
    let rest = match line.as_bytes() {
        [b'A'..=b'Z', _, _, b' ', _, _, b' ', _, _, b':', _, _, b':', ..] => line.get(7..)?.split_once(' ')?.1,
        _ => strip_timestamp(line)?,
    };
    let (host_and_program, text) = rest.split_once(": ")?;
    (host_and_program.split(' ').count() <= 2).then_some(text)
}
