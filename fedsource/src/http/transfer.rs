//! The task that runs one request: it waits for permits, follows redirects, retries, and reads the body.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use fedcore::SourceErrorKind;
use tokio::sync::oneshot;
use tokio::time::{Instant, timeout};
use url::Url;

use super::body::{ResponseBody, too_large};
use super::cache::CacheSlot;
use super::failure::MAX_ERROR_BODY;
use super::forbidden::Forbidden;
use super::permanent_redirects::MAX_REDIRECTS;
use super::quota::Quota;
use super::recorder::RequestRecorder;
use super::retry::RetryState;
use super::spool::SpoolWriter;
use super::throttle::{RequestPermit, Throttle};
use super::transport::MemberTransport;
use super::{HttpDocument, HttpFailure, HttpRequest, ResponseHead, redirect, tls};

/// The body of an error response only improves the message, so we wait for it only briefly.
const ERROR_BODY_TIMEOUT: Duration = Duration::from_secs(1);

/// The second is for a nonce that another request has just used up. More would look like guessing passwords.
const MAX_CHALLENGES: usize = 2;
/// A server that fails after so long has worked hard, and would do so again.
const COSTLY_FAILURE: Duration = Duration::from_secs(5);

/// One request, with all of its attempts and redirects.
pub(super) struct Transfer {
    pub(super) transport: Arc<MemberTransport>,
    pub(super) request: HttpRequest,
    pub(super) recorder: Arc<RequestRecorder>,
    pub(super) retries: RetryState,
    pub(super) size_limit: u64,
    pub(super) quota: Quota,
    pub(super) added_round_trip: Duration,
}

/// Where a successful response comes from.
enum ResponseSource {
    Cached(Box<HttpDocument>),
    Network(Box<NetworkResponse>),
}

/// A response whose body is still to be read. It holds the permits of the member and of the host.
struct NetworkResponse {
    head: ResponseHead,
    body: ResponseBody,
    slot: Option<CacheSlot>,
    _permits: [RequestPermit; 2],
}

/// The result of one round trip that did not fail.
enum ExchangeOutcome {
    Response(ResponseSource),
    Redirect(Url),
    /// The server asks for a login. If it has had its answer already, this is the failure.
    Challenge(HttpFailure),
}

impl Transfer {
    /// Sends the head of the response, or the failure, to `head_sender`, and then writes the body to
    /// `chunks`.
    pub(super) async fn run(
        mut self,
        head_sender: oneshot::Sender<Result<(ResponseHead, RetryState), HttpFailure>>,
        mut chunks: SpoolWriter,
    ) {
        // A send fails only when the caller has gone, and then this task is being aborted.
        let outcome = match self.answer().await {
            Err(failure) => {
                _ = head_sender.send(Err(failure));
                return;
            }
            Ok(ResponseSource::Cached(document)) => {
                _ = head_sender.send(Ok((document.head, self.retries)));
                let fits = document.body.len() as u64 <= self.size_limit;
                if fits { chunks.push(document.body).await } else { Err(too_large(self.size_limit)) }
            }
            Ok(ResponseSource::Network(response)) => {
                _ = head_sender.send(Ok((response.head.clone(), self.retries)));
                self.read(*response, &mut chunks).await
            }
        };
        self.recorder.end();
        chunks.end(outcome);
    }

    /// Repeats the request until it succeeds or may not be retried again.
    async fn answer(&mut self) -> Result<ResponseSource, HttpFailure> {
        loop {
            match self.attempt().await {
                Ok(answer) => return Ok(answer),
                Err(failure) => {
                    self.recorder.end();
                    self.retries.wait(failure, &self.request, &self.transport.options).await?;
                }
            }
        }
    }

    /// Sends the request once and follows its redirects.
    async fn attempt(&self) -> Result<ResponseSource, HttpFailure> {
        let mut url = self.transport.permanent_redirects.apply(self.request.url.clone());
        let mut challenges = 0;
        for _ in 0..=MAX_REDIRECTS {
            match self.exchange(url.clone()).await? {
                ExchangeOutcome::Challenge(failure) if challenges == MAX_CHALLENGES => return Err(failure),
                ExchangeOutcome::Challenge(_) => challenges += 1,
                ExchangeOutcome::Response(answer) => return Ok(answer),
                ExchangeOutcome::Redirect(target) => url = target,
            }
            self.recorder.end();
        }
        Err(HttpFailure::permanent(SourceErrorKind::Malformed, format!("more than {MAX_REDIRECTS} redirects in a row")))
    }

    /// Makes one round trip to `url`, unless the cache has a fresh response.
    async fn exchange(&self, url: Url) -> Result<ExchangeOutcome, HttpFailure> {
        let http = &self.transport.http;
        let options = &self.transport.options;
        let is_retry = self.request.is_retry || self.retries.has_retried();
        let mut prepared = self.transport.prepare(&self.request, &url);
        let cache = http.shared.cache.as_ref().filter(|_| !options.has_unseen_credentials());
        let slot = cache.and_then(|cache| cache.slot(&mut prepared, is_retry));
        if let Some(document) = slot.as_ref().and_then(CacheSlot::fresh) {
            return Ok(ExchangeOutcome::Response(ResponseSource::Cached(Box::new(document))));
        }
        let pool = http.shared.pools.client(options.connect_timeout, self.transport.tls_for(&url))?;
        if url.scheme() == "https" {
            tls::load_roots().await;
        }
        let host = http.host_throttle(&url);
        let permits = [self.acquire(&self.transport.throttle).await?, self.acquire(&host).await?];
        let credentials = self.transport.sign(&mut prepared).await?;
        self.quota.add_request()?;
        if !self.recorder.begin(&self.request, &url, is_retry) {
            return Err(HttpFailure::task_stopped());
        }
        if !self.added_round_trip.is_zero() {
            tokio::time::sleep(self.added_round_trip).await;
        }
        let sent = Instant::now();
        let response = timeout(options.idle_timeout, pool.execute(prepared))
            .await
            .map_err(|_| HttpFailure::idle_timeout(options.idle_timeout))?
            .map_err(|error| HttpFailure::network("no answer", error))?;
        let reached = self.transport.address.without_credentials(response.url().clone());
        let (head, mut body) = ResponseBody::new(response, reached, options.idle_timeout, self.size_limit);
        self.recorder.head(&head);
        if head.url != url {
            // A `reqwest` client supplied by the user has followed a redirect itself, and may have
            // dropped the body or the query string in doing so.
            let target = redirect::keep_query(&url, head.url.clone());
            if target != url && (self.request.body.is_some() || target != head.url) {
                return Ok(ExchangeOutcome::Redirect(target));
            }
        }
        if matches!(head.status, 200 | 203 | 204) {
            self.transport.passed.add(&self.request);
            let response = NetworkResponse { head, body, slot, _permits: permits };
            return Ok(ExchangeOutcome::Response(ResponseSource::Network(Box::new(response))));
        }
        if let Some(document) = slot.and_then(|slot| slot.revalidated(&head)) {
            return Ok(ExchangeOutcome::Response(ResponseSource::Cached(Box::new(document))));
        }
        let pause = self.retries.pause(&head, options);
        if let Some(pause) = pause.filter(|_| head.header("retry-after").is_some()) {
            host.pause(pause);
        }
        let text = self.error_body(&mut body).await;
        if let Some(target) = redirect::follow(&self.transport, &head)? {
            return Ok(ExchangeOutcome::Redirect(target));
        }
        if self.transport.accept_challenge(&head) || (head.status == 401 && self.transport.renew(&credentials).await) {
            return Ok(ExchangeOutcome::Challenge(HttpFailure::refusal(head, &text)));
        }
        let mut failure = HttpFailure::refusal(head, &text);
        match failure.status() {
            Some(403) => failure.is_transient = self.slow_down(&host),
            Some(500..) if sent.elapsed() >= COSTLY_FAILURE => return Err(failure.costly()),
            _ => {}
        }
        // Only the body tells whether status 429 is about our request rate or about this one request.
        if let Some(pause) = pause.filter(|_| !(self.request.is_final)(&failure)) {
            host.pause(pause);
        }
        Err(failure)
    }

    /// Spares the host if a 403 may be about our rate, and returns whether to try again.
    fn slow_down(&self, host: &Throttle) -> bool {
        let options = &self.transport.options;
        match self.transport.passed.explain_refusal(&self.request) {
            Forbidden::Rate => host.slow_down(RetryState::default().firewall_pause(options)),
            Forbidden::RateOrForm if !self.retries.has_retried() => {}
            _ => return false,
        }
        host.pause(self.retries.firewall_pause(options));
        true
    }

    async fn acquire(&self, throttle: &Throttle) -> Result<RequestPermit, HttpFailure> {
        let max_pause = self.transport.options.max_retry_after;
        throttle.acquire(max_pause).await.map_err(|pause| {
            let seconds = pause.as_secs_f64().ceil();
            let message =
                format!("the server asks for a pause of {seconds} s (Retry-After); the limit is {max_pause:?}");
            HttpFailure::permanent(SourceErrorKind::Status(429), message)
        })
    }

    async fn read(&self, mut response: NetworkResponse, chunks: &mut SpoolWriter) -> Result<(), HttpFailure> {
        let mut copy = response.slot.and_then(|slot| slot.start_entry(response.head));
        while let Some(chunk) = response.body.next().await? {
            self.recorder.chunk(&chunk);
            self.quota.add_bytes(chunk.len())?;
            copy = copy.and_then(|copy| copy.add(&chunk));
            chunks.push(chunk).await?;
        }
        if let Some(copy) = copy {
            copy.store();
        }
        Ok(())
    }

    async fn error_body(&self, body: &mut ResponseBody) -> Vec<u8> {
        let max_length = MAX_ERROR_BODY + self.request.echo_length;
        let mut chunks: Vec<Bytes> = Vec::new();
        let reading = async {
            let mut size = 0;
            while size < max_length
                && let Ok(Some(chunk)) = body.next().await
            {
                self.recorder.chunk(&chunk);
                size += chunk.len();
                chunks.push(chunk);
            }
        };
        _ = timeout(ERROR_BODY_TIMEOUT, reading).await;
        let mut text = self.transport.redact(&chunks.concat());
        text.truncate(max_length);
        text
    }
}
