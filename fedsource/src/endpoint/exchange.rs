//! One request and its answer, which is parsed in a task of its own as it arrives.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use fedcore::{Batch, Context, SourceError, SourceErrorKind};
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;
use tracing::Instrument;

use super::connection::{Connection, QueryMessage};
use super::decode::{Decoder, JobRows};
use super::engine::{Recognition, ServerEngine};
use super::outcome::{AnswerSummary, RequestFailure};
use super::profile::Profile;
use super::query_text::SparqlRequest;
use super::results::{ResultsParser, RowBuffer};
use super::signature::Signature;
use crate::endpoint::dialect::ResultFormat;
use crate::http::{HttpFailure, HttpResponse, MAX_ERROR_BODY, current_runtime};

/// Parsed chunks that wait for the consumer.
const READ_AHEAD: usize = 4;
/// The signature is the first branch. If so many rows come before it, they are read as an unknown engine's.
const MOST_ROWS_BEFORE_SIGNATURE: usize = 20_000;
/// The text after a break only explains it, so it is not waited for long.
const ERROR_TEXT_TIMEOUT: Duration = Duration::from_secs(1);

/// Numbers the answers. Zero is the scope of blank nodes whose labels never change.
static ANSWERS: AtomicU64 = AtomicU64::new(1);

pub(super) enum Event {
    Rows(Vec<JobRows>),
    /// The body broke off, and comes again from its start.
    Restart,
    End(Result<AnswerSummary, RequestFailure>),
}

/// A request, and what its answer is judged by.
pub(super) struct PreparedRequest {
    pub(super) request: SparqlRequest,
    /// What was known of the server when the request was written.
    pub(super) profile: Profile,
    /// The fingerprint of the last row of the page before.
    pub(super) first_row: Option<u64>,
    pub(super) is_retry: bool,
    pub(super) compares_blank_nodes: bool,
}

/// Dropping it cancels the request.
pub(super) struct RunningRequest {
    pub(super) number: u64,
    events: mpsc::Receiver<Event>,
    _task: AbortOnDropHandle<()>,
}

struct RequestTask {
    connection: Connection,
    context: Context,
    text: String,
    request: Arc<SparqlRequest>,
    written_for: Profile,
    first_row: Option<u64>,
    compares_blank_nodes: bool,
    events: mpsc::Sender<Event>,
}

impl RunningRequest {
    pub(super) fn start(
        connection: &Connection,
        prepared: PreparedRequest,
        context: &Context,
    ) -> Result<Self, SourceError> {
        let runtime = current_runtime()?;
        let (sender, events) = mpsc::channel(READ_AHEAD);
        let task = RequestTask {
            connection: connection.clone(),
            context: context.clone(),
            text: prepared.request.text(),
            request: Arc::new(prepared.request),
            written_for: prepared.profile,
            first_row: prepared.first_row,
            compares_blank_nodes: prepared.compares_blank_nodes,
            events: sender,
        };
        let task = runtime
            .spawn(async move { task.emit(Event::End(task.run(prepared.is_retry).await)).await }.in_current_span());
        Ok(Self { number: ANSWERS.fetch_add(1, Ordering::Relaxed), events, _task: AbortOnDropHandle::new(task) })
    }

    pub(super) async fn next(&mut self) -> Event {
        let stopped = || SourceError::new(SourceErrorKind::Other, "the task that reads the answer was stopped");
        self.events.recv().await.unwrap_or_else(|| Event::End(Err(RequestFailure::Refused(stopped()))))
    }

    /// Reads the answer to its end, and keeps none of its rows.
    pub(super) async fn summary(mut self) -> Result<AnswerSummary, RequestFailure> {
        loop {
            if let Event::End(end) = self.next().await {
                return end;
            }
        }
    }
}

impl RequestTask {
    async fn emit(&self, event: Event) {
        // It fails only when the exchange is dropped, which aborts this task.
        _ = self.events.send(event).await;
    }

    async fn run(&self, is_retry: bool) -> Result<AnswerSummary, RequestFailure> {
        let was_escaped_for = self.connection.profile().engine;
        let message =
            QueryMessage { text: &self.text, takes_tsv: self.request.end_column.is_some(), is_retry, is_test: false };
        let outcome = self.connection.send(&message, &self.context).await;
        let now = self.connection.profile();
        let has_other_engine = now.engine.dialect().name() != self.written_for.engine.dialect().name();
        let was_mistaken = self.written_for.engine.recognition == Recognition::Expected
            && (has_other_engine
                || (self.written_for.format() == ResultFormat::Tsv && now.format() != ResultFormat::Tsv));
        let may_pass_now = |failure: &HttpFailure| {
            super::examine::is_refusal(&failure.error) && (has_other_engine || now.syntax != self.written_for.syntax)
        };
        if was_mistaken || outcome.as_ref().is_err_and(may_pass_now) {
            return Err(RequestFailure::Regenerate);
        }
        let mut response = outcome.map_err(|failure| RequestFailure::Refused(failure.error))?;
        loop {
            let failure = match self.read(&mut response, &was_escaped_for).await? {
                Ok(summary) => return Ok(summary),
                Err(failure) => failure,
            };
            self.emit(Event::Restart).await;
            response = response.retry(failure).await.map_err(|failure| RequestFailure::Refused(failure.error))?;
        }
    }

    /// The inner error is a failure of the transfer, which the HTTP layer may repeat.
    async fn read(
        &self,
        response: &mut HttpResponse,
        was_escaped_for: &ServerEngine,
    ) -> Result<Result<AnswerSummary, HttpFailure>, RequestFailure> {
        self.connection.check_complete(&response.head).map_err(RequestFailure::Refused)?;
        let has_stable_labels = self.written_for.engine.behaviour().stable_blank_labels;
        let scope = if has_stable_labels { super::labels::STABLE } else { ANSWERS.fetch_add(1, Ordering::Relaxed) };
        let rows = RowBuffer::new(self.request.width, scope, self.connection.client.max_term_size());
        let mut parser = ResultsParser::new(rows.with_names(self.request.names.clone()));
        let mut decoder = Decoder::new(Arc::clone(&self.request), self.first_row, has_stable_labels);
        decoder.summary.announced_cap = self.connection.announced_cap(&response.head);
        let mut engine = self.request.signature_column.is_none().then(|| self.connection.profile().engine);
        // Rows cannot be read before the engine is known.
        let mut waiting: Vec<Batch> = Vec::new();
        loop {
            let chunk = match response.chunk().await {
                Ok(chunk) => chunk,
                // A server may say why it gives up before it drops the connection.
                Err(failure) if self.connection.names_cause(parser.unread()) => {
                    return Err(self.explain(failure.error, parser.unread().to_vec(), response).await);
                }
                Err(failure) => return Ok(Err(failure)),
            };
            let parsed = if let Some(chunk) = &chunk { parser.push(chunk) } else { parser.finish() };
            let rows = match parsed {
                Ok(rows) => rows,
                Err(error) => return Err(self.explain(error, parser.unread().to_vec(), response).await),
            };
            let has_signature = self.learn_from_signature(&rows);
            waiting.push(rows);
            if engine.is_none()
                && (has_signature
                    || chunk.is_none()
                    || waiting.iter().map(Batch::len).sum::<usize>() > MOST_ROWS_BEFORE_SIGNATURE)
            {
                engine = Some(self.recognized_engine(was_escaped_for)?);
            }
            let Some(engine) = &engine else { continue };
            for rows in waiting.drain(..) {
                let rows = decoder.decode(rows, engine, &self.context).await?;
                if !rows.is_empty() {
                    self.emit(Event::Rows(rows)).await;
                }
            }
            if chunk.is_none() {
                return decoder.finish().map(Ok);
            }
        }
    }

    fn learn_from_signature(&self, rows: &Batch) -> bool {
        let Some(column) = self.request.signature_column else { return false };
        let signature = rows.rows().find_map(|row| Signature::in_row(row, column));
        signature.inspect(|signature| self.connection.signature_arrived(signature)).is_some()
    }

    /// The engine, unless the cautious request that has revealed it does not suit it.
    fn recognized_engine(&self, was_escaped_for: &ServerEngine) -> Result<ServerEngine, RequestFailure> {
        let engine = self.connection.profile().engine;
        let was_garbled =
            engine.dialect().escape_query(&self.text) != was_escaped_for.dialect().escape_query(&self.text);
        // With stable labels, blank nodes can be compared even if the answer takes several pages.
        let has_better_way = self.compares_blank_nodes && engine.behaviour().stable_blank_labels;
        if was_garbled || has_better_way { Err(RequestFailure::Regenerate) } else { Ok(engine) }
    }

    /// Many servers report a failure by appending text to the answer that they have begun.
    async fn explain(&self, error: SourceError, mut text: Vec<u8>, response: &mut HttpResponse) -> RequestFailure {
        let most = text.len() + self.text.len() + MAX_ERROR_BODY;
        let reading = async {
            while text.len() < most
                && let Ok(Some(chunk)) = response.chunk().await
            {
                text.extend_from_slice(&chunk);
            }
        };
        _ = tokio::time::timeout(ERROR_TEXT_TIMEOUT, reading).await;
        let error = self.connection.explain_break(error, &response.head, &text, &self.text);
        if error.kind() == SourceErrorKind::Timeout {
            RequestFailure::Refused(error)
        } else {
            RequestFailure::Broken(error)
        }
    }
}
