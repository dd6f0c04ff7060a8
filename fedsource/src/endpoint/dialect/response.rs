//! What a dialect is shown of a server's responses.

use oxrdf::Literal;
use reqwest::header::HeaderMap;

/// What is known of a server that is to be recognised. Each attempt fills only some fields.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Evidence<'a> {
    /// Its `Server` header, which a proxy may have replaced.
    pub server: Option<&'a str>,
    /// Its value for `CONCAT(STR(1/3), " ", STR(1e0 + 1))`. The standard leaves the digits open, and
    /// no two engines choose alike.
    pub signature: Option<&'a str>,
    /// A COUNT as it writes it.
    pub count: Option<&'a Literal>,
    /// The text of an error of its own.
    pub error: Option<&'a str>,
    /// The host of its URL. It is shown alone, before the first request.
    pub host: Option<&'a str>,
}

impl Evidence<'_> {
    /// Whether the `Server` header starts with this name.
    pub fn server_is(&self, name: &str) -> bool {
        self.server.is_some_and(|server| server.starts_with(name))
    }

    /// Whether the [signature](Self::signature) has a third with so many digits, and then `two`.
    pub fn signature_is(&self, digits: usize, two: &str) -> bool {
        self.signature == Some(&format!("0.{} {two}", "3".repeat(digits)))
    }
}

/// A response that may be a failure.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct ServerResponse<'a> {
    /// The HTTP status. It is 200 for a failure after the answer has begun.
    pub status: u16,
    /// The text of an error, or the place where an answer broke, without any echo of the query.
    /// It is empty while only the headers have come.
    pub text: &'a str,
    headers: &'a HeaderMap,
}

impl<'a> ServerResponse<'a> {
    /// A response with these parts.
    pub fn new(status: u16, headers: &'a HeaderMap, text: &'a str) -> Self {
        Self { status, text, headers }
    }

    /// The value of a header.
    pub fn header(&self, name: &str) -> Option<&'a str> {
        Some(self.headers.get(name)?.to_str().ok()?.trim())
    }
}

/// What a failure means. None of these is mended by sending the same request again.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Diagnosis {
    /// The server ran out of time, so a smaller request may pass.
    Timeout,
    /// The answer is well-formed but lacks rows, for this reason.
    Partial(String),
    /// The server will not evaluate this query.
    Refused,
    /// The server has no named graphs, and refuses GRAPH.
    NoNamedGraphs,
    /// The server ran out of memory. As after a timeout, only a smaller request may follow.
    OutOfMemory,
    /// It takes a POST to a URL with parameters only if the body is the bare query.
    NoFormWithParameters,
    /// Requests that ran at the same time got in each other's way, so this one may pass later.
    Contention,
}
