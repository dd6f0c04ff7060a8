//! The HTTP client through which a source talks to its server.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use fedcore::{Context, Credentials, Description, SourceError};
use url::Url;

use super::address::MemberUrl;
use super::retry::RetryState;
use super::transport::MemberTransport;
use super::{Http, HttpDocument, HttpFailure, HttpOptions, HttpRequest, HttpResponse};

const MAX_STREAMED_SIZE: u64 = 8 << 30;
const MAX_DOCUMENT_SIZE: u64 = 256 << 20;

/// Sends requests to one member, with that member's credentials and limits. Clones share the limits and
/// the known redirects.
#[derive(Clone)]
pub(crate) struct MemberClient {
    pub(super) transport: Arc<MemberTransport>,
    /// A limit on the size of documents, which applies if it is lower than the member's own.
    size_limit: u64,
}

impl MemberClient {
    /// Creates a client with the default options, which uses the process-wide [`Http`].
    pub(crate) fn new(url: &str) -> Result<Self, SourceError> {
        Ok(Self::assemble(MemberUrl::parse(url)?, Http::default(), HttpOptions::default()))
    }

    pub(crate) fn with_http(&self, http: Http) -> Self {
        Self::assemble(self.transport.address.clone(), http, self.transport.options.clone())
    }

    pub(crate) fn with_options(&self, options: HttpOptions) -> Self {
        Self::assemble(self.transport.address.clone(), self.transport.http.clone(), options)
    }

    pub(crate) fn for_caller(&self, credentials: Arc<dyn Credentials>) -> Self {
        Self { transport: Arc::new(self.transport.for_caller(credentials)), ..self.clone() }
    }

    /// Returns a client that refuses documents of more than `size_limit` bytes.
    pub(crate) fn with_size_limit(&self, size_limit: u64) -> Self {
        Self { size_limit, ..self.clone() }
    }

    /// The member's URL without credentials. They are added to each request to its origin.
    pub(crate) fn url(&self) -> &Url {
        &self.transport.address.url
    }

    /// The start of its source's description.
    pub(crate) fn description(&self) -> Description {
        let mut description = Description::at(self.url().as_str());
        description.is_confidential = self.transport.has_credentials();
        description
    }

    /// Whether each request's URL has a query string.
    pub(crate) fn has_parameters(&self) -> bool {
        self.transport.address.with_secret_parameters(self.url().clone()).query().is_some()
    }

    /// Sends the host one request at a time for a while, since they have got in each other's way.
    pub(crate) fn avoid_contention(&self) {
        const DURATION: Duration = Duration::from_secs(5);
        self.transport.http.host_throttle(self.url()).one_at_a_time(DURATION);
    }

    /// The number of requests that may be in flight at once.
    pub(crate) fn parallelism(&self) -> usize {
        super::public_services::max_in_flight(self.url(), self.transport.http.shared.max_in_flight)
            .min(self.transport.options.max_in_flight.unwrap_or(usize::MAX))
    }

    /// The number of requests to start at once for a long read. Those beyond the cap wait for their turn,
    /// so that a free place is taken at once, and not when the caller has read an answer.
    pub(crate) fn requests_to_queue(&self) -> usize {
        self.parallelism().saturating_mul(2)
    }

    /// Whether the requests or the bytes of one query are limited.
    pub(crate) fn has_query_quota(&self) -> bool {
        let options = &self.transport.options;
        options.max_query_requests.is_some() || options.max_query_bytes.is_some()
    }

    /// The size in bytes of the largest term that a parser should accept.
    pub(crate) fn max_term_size(&self) -> usize {
        self.transport.options.max_term_size
    }

    /// Sends a request and returns when a successful answer begins. Its body comes in chunks.
    pub(crate) async fn open(&self, request: HttpRequest, context: &Context) -> Result<HttpResponse, HttpFailure> {
        let limit = self.transport.options.max_response_size.unwrap_or(MAX_STREAMED_SIZE);
        self.start(request, context, limit).await
    }

    /// Sends a request and reads the whole response. If the body breaks off, the request is repeated.
    pub(crate) async fn fetch(&self, request: HttpRequest, context: &Context) -> Result<HttpDocument, HttpFailure> {
        self.start(request, context, self.document_size_limit()).await?.into_document().await
    }

    /// The most bytes of a response that is held in memory.
    pub(crate) fn document_size_limit(&self) -> u64 {
        self.transport.options.max_response_size.unwrap_or(MAX_DOCUMENT_SIZE).min(self.size_limit)
    }

    /// Removes the member's credentials from a URL that the server wrote, since servers may echo them.
    pub(crate) fn without_credentials(&self, url: Url) -> Url {
        self.transport.address.without_credentials(url)
    }

    /// Prepares the server's text for an error message: short, on one line, and without secrets.
    pub(crate) fn excerpt(&self, text: &[u8]) -> String {
        self.transport.excerpt(text)
    }

    /// The same for a message of our own that quotes the server, and whose end must not be cut off.
    pub(crate) fn redacted(&self, message: &str) -> String {
        let (start, advice) = message.rsplit_once("; ").filter(|(_, advice)| advice.len() < 200).unzip();
        let parts = [Some(start.unwrap_or(message)), advice].into_iter().flatten();
        parts.map(|part| self.excerpt(part.as_bytes())).collect::<Vec<_>>().join("; ")
    }

    /// The connections and host limits that it uses.
    pub(crate) fn http(&self) -> Http {
        self.transport.http.clone()
    }

    fn assemble(address: MemberUrl, http: Http, options: HttpOptions) -> Self {
        Self { transport: Arc::new(MemberTransport::new(address, http, options)), size_limit: u64::MAX }
    }

    async fn start(
        &self,
        request: HttpRequest,
        context: &Context,
        size_limit: u64,
    ) -> Result<HttpResponse, HttpFailure> {
        HttpResponse::start(Arc::clone(&self.transport), request, context.clone(), RetryState::default(), size_limit)
            .await
    }
}

impl fmt::Debug for MemberClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Client").field(&self.url().as_str()).finish()
    }
}
