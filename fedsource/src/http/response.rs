//! The caller's side of a request that runs in its own task.

use std::sync::Arc;

use bytes::Bytes;
use fedcore::Context;
use tokio::sync::oneshot;
use tokio::task::AbortHandle;
use tracing::Instrument;

use super::recorder::RequestRecorder;
use super::retry::RetryState;
use super::runtime::current_runtime;
use super::spool::{SpoolReader, spool};
use super::transfer::Transfer;
use super::transport::MemberTransport;
use super::{HttpDocument, HttpFailure, HttpRequest, ResponseHead};

/// A successful answer whose body is arriving. Dropping it cancels the request.
pub(crate) struct HttpResponse {
    pub(crate) head: ResponseHead,
    chunks: SpoolReader,
    transport: Arc<MemberTransport>,
    request: HttpRequest,
    context: Context,
    retries: RetryState,
    size_limit: u64,
    _task: TransferGuard,
}

/// Aborts the transfer's task when it is dropped, and records the request as ended.
struct TransferGuard {
    handle: AbortHandle,
    recorder: Arc<RequestRecorder>,
}

impl Drop for TransferGuard {
    fn drop(&mut self) {
        self.handle.abort();
        self.recorder.cancel();
    }
}

impl HttpResponse {
    pub(super) async fn start(
        transport: Arc<MemberTransport>,
        request: HttpRequest,
        context: Context,
        retries: RetryState,
        size_limit: u64,
    ) -> Result<Self, HttpFailure> {
        let runtime = current_runtime()?;
        let request = HttpRequest { url: transport.address.without_credentials(request.url), ..request };
        let span = tracing::debug_span!("request", method = %request.method(), url = %request.url);
        let recorder = Arc::new(RequestRecorder::new(Arc::clone(&transport), context.clone()));
        let transfer = Transfer {
            quota: super::quota::Quota::new(&transport.address.url, &transport.options, &context),
            added_round_trip: context.added_round_trip(),
            transport: Arc::clone(&transport),
            request: request.clone(),
            recorder: Arc::clone(&recorder),
            retries,
            size_limit,
        };
        let (head_sender, head_receiver) = oneshot::channel();
        let (writer, chunks) = spool();
        let handle = runtime.spawn(transfer.run(head_sender, writer).instrument(span)).abort_handle();
        let task = TransferGuard { handle, recorder };
        let (head, retries) = head_receiver.await.map_err(|_| HttpFailure::task_stopped())??;
        Ok(Self { head, chunks, transport, request, context, retries, size_limit, _task: task })
    }

    /// Returns the next chunk, which is never empty, or `None` at the end of the body. Cancelling the
    /// call loses no data.
    pub(crate) async fn chunk(&mut self) -> Result<Option<Bytes>, HttpFailure> {
        self.chunks.next().await
    }

    /// Repeats the request after its body failed, if that may help and retries are left. The new
    /// body starts from its first byte.
    pub(crate) async fn retry(mut self, failure: HttpFailure) -> Result<Self, HttpFailure> {
        drop(self._task);
        self.retries.wait(failure, &self.request, &self.transport.options).await?;
        Self::start(self.transport, self.request, self.context, self.retries, self.size_limit).await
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
