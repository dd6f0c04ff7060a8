//! The requests and bytes that one query may cost one member.

use std::sync::Arc;

use fedcore::{Context, ServerUsage, SourceErrorKind};
use url::Url;

use super::failure::HttpFailure;
use super::options::HttpOptions;

/// One member's limits for one query, and what is used of them.
pub(super) struct Quota {
    usage: Arc<ServerUsage>,
    max_requests: Option<u64>,
    max_bytes: Option<u64>,
}

impl Quota {
    pub(super) fn new(member: &Url, options: &HttpOptions, context: &Context) -> Self {
        let usage = context.usage(member.as_str());
        Self { usage, max_requests: options.max_query_requests, max_bytes: options.max_query_bytes }
    }

    /// Counts a request that is about to be sent.
    pub(super) fn add_request(&self) -> Result<(), HttpFailure> {
        self.add_bytes(0)?;
        check(self.usage.add_request(), self.max_requests, "requests")
    }

    /// Counts bytes of a response.
    pub(super) fn add_bytes(&self, bytes: usize) -> Result<(), HttpFailure> {
        check(self.usage.add_bytes(bytes as u64), self.max_bytes, "bytes")
    }
}

fn check(used: u64, limit: Option<u64>, unit: &str) -> Result<(), HttpFailure> {
    let Some(limit) = limit.filter(|limit| used > *limit) else { return Ok(()) };
    let message = format!("one query may cost it no more than {limit} {unit}");
    Err(HttpFailure::permanent(SourceErrorKind::QuotaExceeded, message))
}
