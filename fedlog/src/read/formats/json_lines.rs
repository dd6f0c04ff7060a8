//! Logs with one JSON object on each line, as nginx, Caddy, Traefik and CDNs write them.

use serde_json::{Map, Value};

use super::field::LogField;
use super::record::LogRecord;
use crate::{Entry, LineError, LogFormat};

pub(super) struct JsonLines;

/// The objects whose fields say nothing of the request, though they have the same names.
const OTHER_OBJECTS: [&str; 8] = ["resp_headers", "tls", "upstream", "kubernetes", "log", "agent", "host", "resource"];

impl LogFormat for JsonLines {
    fn read_line(&mut self, line: &str) -> Result<Option<Entry>, LineError> {
        let object: Map<String, Value> =
            serde_json::from_str(line).map_err(|_| LineError::new("the line is not a JSON object"))?;
        let mut record = LogRecord::default();
        add_fields(&mut record, "", &object);
        // Servers write their other messages into the same log.
        let is_message = object.contains_key("level") && !object.contains_key("request");
        match record.to_entry() {
            Err(_) if is_message => Ok(None),
            entry => entry.map(Some),
        }
    }
}

fn add_fields<'a>(record: &mut LogRecord<'a>, parent: &str, object: &'a Map<String, Value>) {
    for (name, value) in object {
        // Caddy writes each header as a list.
        let value = value.as_array().and_then(|list| list.first()).unwrap_or(value);
        let field = || match (parent, name.as_str()) {
            // Traefik counts in nanoseconds, and its capital tells it from Caddy.
            ("", "Duration") | ("event", "duration") => Some(LogField::NANOSECONDS),
            ("", "duration") if object.contains_key("response_flags") => Some(LogField::MILLISECONDS),
            ("", _) => LogField::named(name),
            ("response", "body") | ("headers", "Date") => None,
            _ => LogField::named(&format!("{parent}{name}")).or_else(|| LogField::named(name)),
        };
        match value {
            Value::Object(inner) if !OTHER_OBJECTS.contains(&name.as_str()) => add_fields(record, name, inner),
            Value::String(text) => field().into_iter().for_each(|field| record.add(field, text)),
            Value::Number(number) => field().into_iter().for_each(|field| record.add(field, number.to_string())),
            _ => {}
        }
    }
}
