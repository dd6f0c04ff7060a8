//! What one run of a query has used of one server.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

/// The counts that a source checks a query's limits against. [`Context::usage`](crate::Context::usage) gives them.
#[derive(Debug, Default)]
pub struct ServerUsage {
    requests: AtomicU64,
    bytes: AtomicU64,
    blank_node_scope: OnceLock<u128>,
}

impl ServerUsage {
    /// Counts a request, and returns the number so far.
    pub fn add_request(&self) -> u64 {
        self.requests.fetch_add(1, Ordering::Relaxed) + 1
    }

    /// Returns the number of requests so far.
    pub fn requests(&self) -> u64 {
        self.requests.load(Ordering::Relaxed)
    }

    /// Counts bytes of a response, and returns the number so far.
    pub fn add_bytes(&self, bytes: u64) -> u64 {
        self.bytes.fetch_add(bytes, Ordering::Relaxed) + bytes
    }

    /// Returns whether the run may use the blank nodes of the response with this fingerprint. Only one response
    /// can have that right, since its labels cannot be compared with another's.
    pub fn claim_blank_nodes(&self, response: u128) -> bool {
        *self.blank_node_scope.get_or_init(|| response) == response
    }
}
