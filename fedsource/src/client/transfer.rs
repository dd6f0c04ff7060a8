//! The task that sees one request through: turns, redirects, retries and the body.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use fedcore::SourceErrorKind;
use tokio::sync::oneshot;
use tokio::time::timeout;
use url::Url;

use super::body::{Body, too_large};
use super::cache::Slot;
use super::failure::MAX_ERROR_BODY;
use super::gate::{Gate, Place};
use super::recorder::Recorder;
use super::redirect::{self, MAX_REDIRECTS};
use super::retry::Retries;
use super::spool::Writer;
use super::{HttpDocument, HttpFailure, HttpRequest, MemberClient, ResponseHead, tls};

/// The body of an error only adds to its message, so it is not waited for long.
const ERROR_BODY_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) struct Transfer {
    pub(super) client: MemberClient,
    pub(super) request: HttpRequest,
    pub(super) recorder: Arc<Recorder>,
    pub(super) retries: Retries,
    pub(super) limit: u64,
}

enum Answer {
    Cached(Box<HttpDocument>),
    Live(Box<Live>),
}

struct Live {
    head: ResponseHead,
    body: Body,
    slot: Option<Slot>,
    _places: [Place; 2],
}

enum Step {
    Answer(Answer),
    Redirect(Url),
}

impl Transfer {
    pub(super) async fn run(
        mut self,
        begun: oneshot::Sender<Result<(ResponseHead, Retries), HttpFailure>>,
        mut chunks: Writer,
    ) {
        // A send fails only when the caller has gone, and then this task is being aborted.
        let outcome = match self.answer().await {
            Err(failure) => {
                _ = begun.send(Err(failure));
                return;
            }
            Ok(Answer::Cached(document)) => {
                _ = begun.send(Ok((document.head, self.retries)));
                let fits = document.body.len() as u64 <= self.limit;
                if fits { chunks.push(document.body).await } else { Err(too_large(self.limit)) }
            }
            Ok(Answer::Live(live)) => {
                _ = begun.send(Ok((live.head.clone(), self.retries)));
                self.read(*live, &mut chunks).await
            }
        };
        self.recorder.end();
        chunks.end(outcome);
    }

    async fn answer(&mut self) -> Result<Answer, HttpFailure> {
        loop {
            match self.attempt().await {
                Ok(answer) => return Ok(answer),
                Err(failure) => {
                    self.recorder.end();
                    self.retries.wait(failure, &self.request, &self.client.member.options).await?;
                }
            }
        }
    }

    async fn attempt(&self) -> Result<Answer, HttpFailure> {
        let mut url = self.client.member.moves.apply(self.request.url.clone());
        for _ in 0..=MAX_REDIRECTS {
            match self.exchange(url).await? {
                Step::Answer(answer) => return Ok(answer),
                Step::Redirect(target) => url = target,
            }
            self.recorder.end();
        }
        Err(HttpFailure::lasting(SourceErrorKind::Malformed, format!("more than {MAX_REDIRECTS} redirects in a row")))
    }

    async fn exchange(&self, url: Url) -> Result<Step, HttpFailure> {
        let (http, options) = (&self.client.member.http, &self.client.member.options);
        let is_retry = self.request.is_retry || self.retries.any();
        let mut prepared = self.client.prepare(&self.request, &url);
        let slot = http.shared.cache.as_ref().and_then(|cache| cache.slot(&mut prepared, is_retry));
        if let Some(document) = slot.as_ref().and_then(Slot::fresh) {
            return Ok(Step::Answer(Answer::Cached(Box::new(document))));
        }
        let pool = http.shared.pools.client(options.connect_timeout)?;
        if url.scheme() == "https" {
            tls::load_roots().await;
        }
        let host = http.host(&url);
        let places = [self.enter(&self.client.member.gate).await?, self.enter(&host).await?];
        if !self.recorder.begin(&self.request, &url, is_retry) {
            return Err(super::response::stopped());
        }
        let response = timeout(options.idle_timeout, pool.execute(prepared))
            .await
            .map_err(|_| HttpFailure::silence(options.idle_timeout))?
            .map_err(|error| HttpFailure::network("no answer", error))?;
        let reached = self.client.without_credentials(response.url().clone());
        let (head, mut body) = Body::new(response, reached, options.idle_timeout, self.limit);
        self.recorder.head(&head);
        if head.url != url {
            // A caller's own client followed a redirect, and may have lost the body or the query on the way.
            let target = redirect::keep_query(&url, head.url.clone());
            if target != url && (self.request.body.is_some() || target != head.url) {
                return Ok(Step::Redirect(target));
            }
        }
        if matches!(head.status, 200 | 203 | 204) {
            return Ok(Step::Answer(Answer::Live(Box::new(Live { head, body, slot, _places: places }))));
        }
        if let Some(document) = slot.and_then(|slot| slot.revalidated(&head)) {
            return Ok(Step::Answer(Answer::Cached(Box::new(document))));
        }
        let pause = self.retries.pause(&head, options);
        if let Some(pause) = pause.filter(|_| head.header("retry-after").is_some()) {
            host.pause(pause);
        }
        let text = self.error_body(&mut body).await;
        if let Some(target) = redirect::follow(&self.client, &head)? {
            return Ok(Step::Redirect(target));
        }
        let failure = HttpFailure::refusal(head, &text);
        // Only the body tells whether status 429 is about our pace or about this one request.
        if let Some(pause) = pause.filter(|_| !(self.request.is_final)(&failure)) {
            host.pause(pause);
        }
        Err(failure)
    }

    async fn enter(&self, gate: &Gate) -> Result<Place, HttpFailure> {
        let patience = self.client.member.options.max_retry_after;
        gate.enter(patience).await.map_err(|pause| {
            let seconds = pause.as_secs_f64().ceil();
            let message =
                format!("the server asks for a pause of {seconds} s (Retry-After); the limit is {patience:?}");
            HttpFailure::lasting(SourceErrorKind::Status(429), message)
        })
    }

    async fn read(&self, mut live: Live, chunks: &mut Writer) -> Result<(), HttpFailure> {
        let mut copy = live.slot.and_then(|slot| slot.filling(live.head));
        while let Some(chunk) = live.body.next().await? {
            self.recorder.chunk(&chunk);
            copy = copy.and_then(|copy| copy.add(&chunk));
            chunks.push(chunk).await?;
        }
        if let Some(copy) = copy {
            copy.store();
        }
        Ok(())
    }

    async fn error_body(&self, body: &mut Body) -> Vec<u8> {
        let most = MAX_ERROR_BODY + self.request.echo_length;
        let mut chunks: Vec<Bytes> = Vec::new();
        let reading = async {
            let mut size = 0;
            while size < most
                && let Ok(Some(chunk)) = body.next().await
            {
                self.recorder.chunk(&chunk);
                size += chunk.len();
                chunks.push(chunk);
            }
        };
        _ = timeout(ERROR_BODY_TIMEOUT, reading).await;
        let mut text = self.client.redact(&chunks.concat());
        text.truncate(most);
        text
    }
}
