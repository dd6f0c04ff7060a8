//! One request and its answer, which is parsed in a task of its own as it arrives.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use fedcore::{Context, SourceError, SourceErrorKind};
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;

use super::SparqlEndpoint;
use super::call::Call;
use super::decode::{Decoder, Rows, Setback, Tally};
use super::request::Request;
use super::results::{ResultFormat, ResultsParser, Table};
use super::transport::Message;
use crate::client::{Failure, Head, Response};

/// Parsed chunks that wait for the consumer.
const READ_AHEAD: usize = 4;

/// Numbers the answers. Zero is the scope of blank nodes whose labels never change.
static ANSWERS: AtomicU64 = AtomicU64::new(1);

pub(super) enum Event {
    Rows(Vec<Rows>),
    /// The body broke off, and comes again from its start.
    Restart,
    End(Result<Tally, Setback>),
}

/// Dropping it cancels the request.
pub(super) struct Exchange {
    pub(super) number: u64,
    events: mpsc::Receiver<Event>,
    _task: AbortOnDropHandle<()>,
}

struct Task {
    endpoint: SparqlEndpoint,
    context: Context,
    request: Arc<Request>,
    first_row: Option<u64>,
    events: mpsc::Sender<Event>,
}

impl Exchange {
    /// `first_row` is the last of the page before.
    pub(super) fn start(
        call: &Call,
        request: Request,
        first_row: Option<u64>,
        is_retry: bool,
    ) -> Result<Self, SourceError> {
        let runtime = tokio::runtime::Handle::try_current()
            .map_err(|_| SourceError::new(SourceErrorKind::Invalid, "HTTP requests need a Tokio runtime"))?;
        let (sender, events) = mpsc::channel(READ_AHEAD);
        let (endpoint, context) = (call.endpoint.clone(), call.context.clone());
        let task = Task { endpoint, context, request: Arc::new(request), first_row, events: sender };
        let task = runtime.spawn(async move { task.emit(Event::End(task.run(is_retry).await)).await });
        Ok(Self { number: ANSWERS.fetch_add(1, Ordering::Relaxed), events, _task: AbortOnDropHandle::new(task) })
    }

    pub(super) async fn next(&mut self) -> Event {
        let stopped = || SourceError::new(SourceErrorKind::Other, "the task that reads the answer was stopped");
        self.events.recv().await.unwrap_or_else(|| Event::End(Err(Setback::Refused(stopped()))))
    }

    pub(super) async fn count_rows(mut self) -> Result<usize, Setback> {
        loop {
            if let Event::End(end) = self.next().await {
                return end.map(|tally| tally.rows);
            }
        }
    }
}

impl Task {
    async fn emit(&self, event: Event) {
        // It fails only when the exchange is dropped, which aborts this task.
        _ = self.events.send(event).await;
    }

    async fn run(&self, is_retry: bool) -> Result<Tally, Setback> {
        let message = Message { text: &self.request.text, takes_tsv: self.request.has_end_row, is_retry };
        let trusted_tsv = self.endpoint.profile().format() == ResultFormat::Tsv;
        let outcome = self.endpoint.send(&message, &self.context).await;
        let profile = self.endpoint.profile();
        if profile.is_virtuoso() != self.request.is_for_virtuoso
            || (trusted_tsv && profile.format() != ResultFormat::Tsv)
        {
            return Err(Setback::Reword);
        }
        let mut response = outcome.map_err(|failure| Setback::Refused(failure.error))?;
        loop {
            let failure = match self.read(&mut response).await? {
                Ok(tally) => return Ok(tally),
                Err(failure) => failure,
            };
            self.emit(Event::Restart).await;
            response = response.retry(failure).await.map_err(|failure| Setback::Refused(failure.error))?;
        }
    }

    /// The inner error is a failure of the transfer, which the HTTP layer may repeat.
    async fn read(&self, response: &mut Response) -> Result<Result<Tally, Failure>, Setback> {
        self.check_complete(&response.head).map_err(Setback::Refused)?;
        let client = &self.endpoint.client;
        let scope = if self.request.is_for_virtuoso { 0 } else { ANSWERS.fetch_add(1, Ordering::Relaxed) };
        let mut parser = ResultsParser::new(Table::new(self.request.width, scope, client.max_term_size()));
        let mut decoder = Decoder::new(Arc::clone(&self.request), self.first_row);
        decoder.tally.announced_cap = response.head.header("x-sparql-maxrows").and_then(|rows| rows.parse().ok());
        // The message may quote the server, which may quote a credential.
        let broken = |error: SourceError| {
            Setback::Broken(SourceError::new(error.kind(), client.excerpt(error.to_string().as_bytes())))
        };
        loop {
            let chunk = match response.chunk().await {
                Ok(chunk) => chunk,
                Err(failure) => return Ok(Err(failure)),
            };
            let table = if let Some(chunk) = &chunk { parser.push(chunk) } else { parser.finish() };
            let rows = decoder.decode(table.map_err(broken)?)?;
            if !rows.is_empty() {
                self.emit(Event::Rows(rows)).await;
            }
            if chunk.is_none() {
                return decoder.finish().map(Ok);
            }
        }
    }

    /// Virtuoso's "anytime" queries end early with status 200 and a well-formed body.
    fn check_complete(&self, head: &Head) -> Result<(), SourceError> {
        // States 00 and 01 are success and warning.
        let Some(state) =
            head.header("x-sql-state").filter(|state| !state.starts_with("00") && !state.starts_with("01"))
        else {
            return Ok(());
        };
        let reason = format!("{state} {}", head.header("x-sql-message").unwrap_or_default());
        let message = format!("the server gave a partial answer: {}", self.endpoint.client.excerpt(reason.as_bytes()));
        Err(SourceError::new(SourceErrorKind::Incomplete, message))
    }
}
