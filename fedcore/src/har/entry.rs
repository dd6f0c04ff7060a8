//! One record as a HAR entry.

use std::time::Duration;

use jiff::Timestamp;
use serde_json::{Value, json};

use super::redact::Redactor;
use crate::RequestRecord;

/// Converts a record to a HAR entry. Headers and cookies are left empty, because they may contain
/// credentials.
pub(super) fn entry(record: RequestRecord) -> Value {
    let mut redactor = Redactor::default();
    let exchange = record.exchange.unwrap_or_default();
    let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
    let milliseconds = |duration: Duration| duration.as_micros() as f64 / 1000.0;
    let wait = record.latency.unwrap_or(record.duration);

    let mut request = json!({
        "method": record.method, "url": redactor.url(&record.url), "httpVersion": "", "cookies": [], "headers": [],
        "queryString": [], "headersSize": -1, "bodySize": exchange.request_body.len(),
    });
    if let Some(media_type) = exchange.request_type {
        let body = text(exchange.request_body);
        let is_query = media_type.to_ascii_lowercase().starts_with("application/sparql-query");
        request["postData"] =
            json!({"mimeType": media_type, "text": if is_query { body } else { redactor.form(&body) }});
    }
    let mut content = json!({"size": record.bytes, "mimeType": exchange.response_type.unwrap_or_default()});
    if !exchange.response_body.is_empty() {
        content["text"] = redactor.answer(text(exchange.response_body)).into();
    }
    let mut entry = json!({
        "startedDateTime": format!("{:.6}", Timestamp::try_from(record.started).unwrap_or_default()),
        "time": milliseconds(record.duration),
        "request": request,
        "response": {
            "status": record.status.unwrap_or(0), "statusText": "", "httpVersion": "", "cookies": [], "headers": [],
            "redirectURL": "", "headersSize": -1, "bodySize": -1,
        },
        "cache": {},
        "timings": {"send": 0, "wait": milliseconds(wait), "receive": milliseconds(record.duration.saturating_sub(wait))},
    });
    entry["response"]["content"] = content;
    if let Some(client) = record.client {
        entry["_client"] = client.into();
    }
    entry
}
