//! The parts of a response: its head, and the head together with a complete body.

use bytes::Bytes;
use reqwest::header::HeaderMap;
use url::Url;

/// An answer's status and headers.
#[derive(Debug, Clone)]
pub(crate) struct ResponseHead {
    /// The URL that answered, after redirects and without credentials.
    pub(crate) url: Url,
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    /// Whether a truncated body can be detected. It cannot if only the closing of the connection marks
    /// its end.
    pub(crate) is_end_verified: bool,
}

impl ResponseHead {
    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        Some(self.headers.get(name)?.to_str().ok()?.trim())
    }

    /// Returns the media type in lower case and without parameters, or an empty string if there is none.
    pub(crate) fn media_type(&self) -> String {
        let content_type = self.header("content-type").unwrap_or_default();
        content_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase()
    }
}

/// A successful answer with all of its body.
#[derive(Debug, Clone)]
pub(crate) struct HttpDocument {
    pub(crate) head: ResponseHead,
    pub(crate) body: Bytes,
}
