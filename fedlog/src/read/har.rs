//! One entry of a HAR file.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;

use crate::model::entry::RequestMethod;
use crate::{Damage, Entry, LogLocation};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct HarEntry {
    started_date_time: Timestamp,
    /// The duration in milliseconds. Writers differ in what they put here, which must not damage the entry.
    time: Option<Value>,
    request: HarRequest,
    response: Option<HarResponse>,
    #[serde(rename = "_client")]
    client: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct HarRequest {
    method: String,
    url: String,
    headers: Option<Vec<HarNameValue>>,
    post_data: Option<HarContent>,
}

#[derive(Deserialize)]
struct HarResponse {
    status: Option<i32>,
    content: Option<HarContent>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct HarContent {
    mime_type: Option<String>,
    size: Option<i64>,
    text: Option<String>,
    encoding: Option<String>,
    params: Option<Vec<HarNameValue>>,
}

#[derive(Deserialize)]
struct HarNameValue {
    name: String,
    value: Option<String>,
}

/// Returns whether a file with this first line is to be read as HAR, and not as lines of JSON.
pub(super) fn can_begin_with(line: &[u8]) -> bool {
    let is_har = |object: Value| object["log"].get("entries").is_some();
    line.starts_with(b"{") && serde_json::from_slice(line).map_or(true, is_har)
}

pub(super) fn entry((place, json): (LogLocation, Vec<u8>)) -> Result<Option<Entry>, Damage> {
    match parse(&json) {
        Ok(entry) => Ok(entry.map(|entry| Entry { place, ..entry })),
        Err(reason) => Err(Damage::new(place, reason)),
    }
}

fn parse(json: &[u8]) -> Result<Option<Entry>, String> {
    let json = str::from_utf8(json).map_err(|_| "the entry is not in UTF-8, as HAR requires")?;
    let HarEntry { started_date_time, time, request, response, client } =
        serde_json::from_str(json).map_err(|error| format!("not a HAR entry: {error} of the entry"))?;
    if RequestMethod::named(&request.method) == RequestMethod::Other {
        return Ok(None);
    }
    let headers = request.headers.unwrap_or_default();
    let header = |name| headers.iter().find(|header| header.name.eq_ignore_ascii_case(name))?.value.as_deref();
    let client = client.or_else(|| Some(header("x-forwarded-for")?.split(',').next()?.trim().to_owned()));
    let mut entry = Entry::new(started_date_time.into(), request.url).with_client(client.unwrap_or_default());
    entry = header("user-agent").into_iter().fold(entry.with_method(&request.method), Entry::with_user_agent);
    entry.duration = time.and_then(|time| Duration::try_from_secs_f64(time.as_f64()? / 1000.0).ok());
    if let Some((content_type, bytes)) = body(request.post_data)? {
        entry = entry.with_body(&content_type, bytes);
    }
    if let Some(response) = response {
        entry.status = response.status.and_then(|status| u16::try_from(status).ok());
        entry.bytes = response.content.as_ref().and_then(|content| u64::try_from(content.size?).ok());
        if let Some((content_type, bytes)) = body(response.content)? {
            entry = entry.with_answer(&content_type, bytes);
        }
    }
    Ok(Some(entry))
}

fn body(content: Option<HarContent>) -> Result<Option<(String, Vec<u8>)>, String> {
    let Some(HarContent { mime_type, size, text, encoding, params }) = content else { return Ok(None) };
    // Browsers write an empty text for a body that they did not keep.
    let bytes = match (text.filter(|text| !text.is_empty() || size == Some(0)), params) {
        (Some(text), _) if encoding.as_deref() == Some("base64") => {
            STANDARD.decode(text).map_err(|error| format!("a body is not in base64: {error}"))?
        }
        (Some(text), _) => text.into_bytes(),
        (None, Some(params)) => {
            let pairs = params.into_iter().map(|pair| (pair.name, pair.value.unwrap_or_default()));
            form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish().into_bytes()
        }
        (None, None) => return Ok(None),
    };
    Ok(Some((mime_type.unwrap_or_default(), bytes)))
}
