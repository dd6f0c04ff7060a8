//! Writes one record for each request that was sent, however it ends.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use fedcore::{Context, Exchange, RequestRecord};
use url::Url;

use super::transport::MemberTransport;
use super::{HttpRequest, ResponseHead};
use crate::mutex::lock;

/// Builds the records of one transfer.
///
/// The transfer's task and its caller share it. A cancelled request is thus recorded as soon as the
/// caller drops it, and not only when the runtime next runs the task.
pub(super) struct RequestRecorder {
    transport: Arc<MemberTransport>,
    context: Context,
    state: Mutex<RecorderState>,
}

#[derive(Default)]
struct RecorderState {
    open: Option<(Instant, RequestRecord)>,
    is_cancelled: bool,
}

impl RequestRecorder {
    pub(super) fn new(transport: Arc<MemberTransport>, context: Context) -> Self {
        Self { transport, context, state: Mutex::default() }
    }

    /// Starts a record. Returns `false` if the transfer is cancelled, in which case the request must not
    /// be sent.
    pub(super) fn begin(&self, request: &HttpRequest, url: &Url, is_retry: bool) -> bool {
        let mut record = RequestRecord::new(request.method().as_str(), url.as_str());
        record.is_retry = is_retry;
        if self.context.wants_bodies() {
            let exchange = record.exchange.insert(Exchange::default());
            if let Some((media_type, body)) = &request.body {
                exchange.request_type = Some((*media_type).to_owned());
                exchange.request_body = body.to_vec();
            }
        }
        let mut state = lock(&self.state);
        state.open = (!state.is_cancelled).then(|| (Instant::now(), record));
        state.open.is_some()
    }

    pub(super) fn head(&self, head: &ResponseHead) {
        if let Some((started, record)) = &mut lock(&self.state).open {
            record.status = Some(head.status);
            record.latency = Some(started.elapsed());
            if let Some(exchange) = &mut record.exchange {
                exchange.response_type = head.header("content-type").map(str::to_owned);
            }
        }
    }

    pub(super) fn chunk(&self, chunk: &[u8]) {
        if let Some((_, record)) = &mut lock(&self.state).open {
            record.bytes += chunk.len() as u64;
            if let Some(exchange) = &mut record.exchange {
                exchange.response_body.extend_from_slice(chunk);
            }
        }
    }

    pub(super) fn end(&self) {
        let Some((started, mut record)) = lock(&self.state).open.take() else { return };
        record.duration = started.elapsed();
        if let Some(exchange) = &mut record.exchange {
            exchange.response_body = self.transport.redact(&exchange.response_body);
        }
        tracing::debug!(status = record.status, bytes = record.bytes, duration = ?record.duration, "request ended");
        self.context.record(&record);
    }

    pub(super) fn cancel(&self) {
        lock(&self.state).is_cancelled = true;
        self.end();
    }
}
