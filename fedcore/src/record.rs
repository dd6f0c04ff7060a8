//! Records of HTTP requests, and the trait for observing them.

use std::time::{Duration, SystemTime};

use crate::report::Report;

/// One HTTP request and its answer. It never holds credentials.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct RequestRecord {
    /// When it was sent.
    pub started: SystemTime,
    /// The time until its answer ended, failed or was cancelled.
    pub duration: Duration,
    /// The time until the answer began.
    pub latency: Option<Duration>,
    /// The client that sent it. This is set only when a server records a request that it answered.
    pub client: Option<String>,
    /// The name of the member that it was sent to.
    pub member: Option<String>,
    /// The HTTP method.
    pub method: String,
    /// The whole URL.
    pub url: String,
    /// The status, if an answer came.
    pub status: Option<u16>,
    /// The size of the answer's body, decompressed.
    pub bytes: u64,
    /// Whether it repeats a request that failed.
    pub is_retry: bool,
    /// The bodies, if an observer [wants them](Observer::wants_bodies).
    pub exchange: Option<Exchange>,
}

impl RequestRecord {
    /// Creates the record of a request that is sent now and has no answer yet.
    pub fn new(method: impl Into<String>, url: impl Into<String>) -> Self {
        Self {
            started: SystemTime::now(),
            duration: Duration::ZERO,
            latency: None,
            client: None,
            member: None,
            method: method.into(),
            url: url.into(),
            status: None,
            bytes: 0,
            is_retry: false,
            exchange: None,
        }
    }
}

/// The bodies of a request and its answer.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exchange {
    /// The request's media type, if it has a body.
    pub request_type: Option<String>,
    /// The request's body.
    pub request_body: Vec<u8>,
    /// The answer's media type.
    pub response_type: Option<String>,
    /// The answer's body, as far as it was read.
    pub response_body: Vec<u8>,
}

/// How a query has ended.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum QueryOutcome<'a> {
    /// Its last result was read. The report says whether the answer is complete.
    Answered,
    /// It failed with this error.
    Failed(&'a (dyn std::error::Error + 'static)),
    /// The caller dropped it before its end.
    Cancelled,
}

/// A listener that is told of each HTTP request and each query when it ends. It is called from async code and must
/// not block.
///
/// # Example
///
/// ```
/// use std::sync::{Arc, Mutex};
///
/// use fedcore::{Context, Observer, RequestRecord};
///
/// #[derive(Default)]
/// struct UrlLog(Mutex<Vec<String>>);
///
/// impl Observer for UrlLog {
///     fn request(&self, record: &RequestRecord) {
///         self.0.lock().unwrap().push(record.url.clone());
///     }
/// }
///
/// let log = Arc::new(UrlLog::default());
/// let context = Context::new(vec![log.clone()]);
/// context.record(&RequestRecord::new("GET", "http://example.org/sparql"));
/// assert_eq!(*log.0.lock().unwrap(), ["http://example.org/sparql"]);
/// ```
pub trait Observer: Send + Sync + 'static {
    /// Receives the record of a request that has ended.
    fn request(&self, _record: &RequestRecord) {}

    /// Receives the report of a query that has ended, once for each query.
    fn query(&self, _report: &Report, _outcome: QueryOutcome<'_>) {}

    /// Returns whether records should carry their [`Exchange`].
    fn wants_bodies(&self) -> bool {
        false
    }
}
