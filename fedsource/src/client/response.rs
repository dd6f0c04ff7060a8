//! The caller's end of a transfer.

use std::sync::Arc;

use bytes::Bytes;
use fedcore::{Context, SourceErrorKind};
use tokio::sync::oneshot;
use tokio::task::AbortHandle;
use tracing::Instrument;

use super::recorder::Recorder;
use super::retry::Retries;
use super::spool::{Reader, spool};
use super::transfer::Transfer;
use super::{HttpFailure, HttpRequest, MemberClient, ResponseHead};

/// A successful answer whose body is arriving. Dropping it cancels the request.
pub(crate) struct HttpResponse {
    pub(crate) head: ResponseHead,
    chunks: Reader,
    client: MemberClient,
    request: HttpRequest,
    context: Context,
    retries: Retries,
    limit: u64,
    _task: Task,
}

/// A successful answer with all of its body.
#[derive(Debug, Clone)]
pub(crate) struct HttpDocument {
    pub(crate) head: ResponseHead,
    pub(crate) body: Bytes,
}

struct Task {
    handle: AbortHandle,
    recorder: Arc<Recorder>,
}

impl Drop for Task {
    fn drop(&mut self) {
        self.handle.abort();
        self.recorder.cancel();
    }
}

impl HttpResponse {
    pub(super) async fn start(
        client: MemberClient,
        request: HttpRequest,
        context: Context,
        retries: Retries,
        limit: u64,
    ) -> Result<Self, HttpFailure> {
        let runtime = tokio::runtime::Handle::try_current()
            .map_err(|_| HttpFailure::lasting(SourceErrorKind::Invalid, "HTTP requests need a Tokio runtime"))?;
        let request = HttpRequest { url: client.without_credentials(request.url), ..request };
        let span = tracing::debug_span!("request", method = %request.method(), url = %request.url);
        let recorder = Arc::new(Recorder::new(client.clone(), context.clone()));
        let transfer = Transfer {
            client: client.clone(),
            request: request.clone(),
            recorder: Arc::clone(&recorder),
            retries,
            limit,
        };
        let ((begun, beginning), (writer, chunks)) = (oneshot::channel(), spool());
        let handle = runtime.spawn(transfer.run(begun, writer).instrument(span)).abort_handle();
        let task = Task { handle, recorder };
        let (head, retries) = beginning.await.map_err(|_| stopped())??;
        Ok(Self { head, chunks, client, request, context, retries, limit, _task: task })
    }

    /// The next bytes, never none at all, or `None` at the end. It is safe to cancel.
    pub(crate) async fn chunk(&mut self) -> Result<Option<Bytes>, HttpFailure> {
        self.chunks.next().await
    }

    /// Repeats the request after its body failed, if that may help and retries are left. The new
    /// body starts from its first byte.
    pub(crate) async fn retry(mut self, failure: HttpFailure) -> Result<Self, HttpFailure> {
        drop(self._task);
        self.retries.wait(failure, &self.request, &self.client.member.options).await?;
        Self::start(self.client, self.request, self.context, self.retries, self.limit).await
    }

    pub(super) async fn into_document(mut self) -> Result<HttpDocument, HttpFailure> {
        let mut body = Vec::new();
        loop {
            match self.chunk().await {
                Ok(Some(chunk)) => body.extend_from_slice(&chunk),
                Ok(None) => return Ok(HttpDocument { head: self.head, body: body.into() }),
                Err(failure) => {
                    body.clear();
                    self = self.retry(failure).await?;
                }
            }
        }
    }
}

pub(super) fn stopped() -> HttpFailure {
    HttpFailure::lasting(SourceErrorKind::Other, "the request's task was stopped")
}
