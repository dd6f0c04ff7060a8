//! How much a client may ask of a server.

use std::time::Duration;

/// These limits bound how much a client may ask of a server.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct ServerLimits {
    /// This limits the time from a request's arrival to the last byte of its answer. The default is 5
    /// minutes.
    pub timeout: Duration,
    /// A request's body may have this many bytes. The default is 4 MiB.
    pub request_size: usize,
    /// The answer to a query may have this many bytes. The default is 4 GiB.
    pub response_size: u64,
    /// This many requests are worked on at once. The default is 64.
    pub concurrency: usize,
    /// This many requests may wait, and further ones are refused with status 503. The default is 1,024.
    pub queue: usize,
    /// A page of a fragment has this many triples. The default is 100.
    pub page_size: usize,
    /// This many triples are kept between requests, so that pages stay stable. The default is 500,000.
    pub kept_triples: usize,
}

impl Default for ServerLimits {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(300),
            request_size: 4 << 20,
            response_size: 4 << 30,
            concurrency: 64,
            queue: 1024,
            page_size: 100,
            kept_triples: 500_000,
        }
    }
}

impl ServerLimits {
    /// Sets [`timeout`](Self::timeout).
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets [`request_size`](Self::request_size).
    #[must_use]
    pub fn with_request_size(self, bytes: usize) -> Self {
        Self { request_size: bytes, ..self }
    }

    /// Sets [`response_size`](Self::response_size).
    #[must_use]
    pub fn with_response_size(self, bytes: u64) -> Self {
        Self { response_size: bytes, ..self }
    }

    /// Sets [`concurrency`](Self::concurrency).
    #[must_use]
    pub fn with_concurrency(self, requests: usize) -> Self {
        Self { concurrency: requests, ..self }
    }

    /// Sets [`queue`](Self::queue).
    #[must_use]
    pub fn with_queue(self, requests: usize) -> Self {
        Self { queue: requests, ..self }
    }

    /// Sets [`page_size`](Self::page_size).
    #[must_use]
    pub fn with_page_size(self, triples: usize) -> Self {
        Self { page_size: triples, ..self }
    }

    /// Sets [`kept_triples`](Self::kept_triples).
    #[must_use]
    pub fn with_kept_triples(self, triples: usize) -> Self {
        Self { kept_triples: triples, ..self }
    }
}
