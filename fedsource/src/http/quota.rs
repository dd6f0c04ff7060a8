//! The requests and bytes that one query may cost one member.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use fedcore::{Context, SourceErrorKind};
use url::Url;

use super::failure::HttpFailure;
use super::options::HttpOptions;
use crate::mutex::lock;

/// What each member, by its URL, has been asked in one query.
#[derive(Default)]
struct QueryUsage(Mutex<HashMap<Url, Arc<MemberUsage>>>);

#[derive(Default)]
struct MemberUsage {
    requests: AtomicU64,
    bytes: AtomicU64,
}

/// One member's limits for one query, and what is used of them.
pub(super) struct Quota {
    usage: Arc<MemberUsage>,
    max_requests: Option<u64>,
    max_bytes: Option<u64>,
}

impl Quota {
    pub(super) fn new(member: &Url, options: &HttpOptions, context: &Context) -> Self {
        let (max_requests, max_bytes) = (options.max_query_requests, options.max_query_bytes);
        let usage = match max_requests.or(max_bytes) {
            Some(_) => Arc::clone(lock(&context.scratch::<QueryUsage>().0).entry(member.clone()).or_default()),
            None => Arc::default(),
        };
        Self { usage, max_requests, max_bytes }
    }

    /// Counts a request that is about to be sent.
    pub(super) fn add_request(&self) -> Result<(), HttpFailure> {
        self.add_bytes(0)?;
        add(&self.usage.requests, 1, self.max_requests, "requests")
    }

    /// Counts bytes of a response.
    pub(super) fn add_bytes(&self, bytes: usize) -> Result<(), HttpFailure> {
        add(&self.usage.bytes, bytes as u64, self.max_bytes, "bytes")
    }
}

fn add(used: &AtomicU64, amount: u64, limit: Option<u64>, unit: &str) -> Result<(), HttpFailure> {
    match limit {
        Some(limit) if used.fetch_add(amount, Ordering::Relaxed) + amount > limit => Err(HttpFailure::permanent(
            SourceErrorKind::QuotaExceeded,
            format!("one query may cost it no more than {limit} {unit}"),
        )),
        _ => Ok(()),
    }
}
