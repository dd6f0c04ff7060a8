//! The handler of `/sparql`.

use std::sync::Arc;

use axum::Extension;
use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use fedcore::Report;
use fedcore::results::SolutionFormat;
use futures::{StreamExt, TryStreamExt, stream};
use percent_encoding::{CONTROLS, utf8_percent_encode};
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;

use super::encode::{self, ResponseChunks, ResponseFormat};
use super::{description, request};
use crate::server::admission::AdmittedRequest;
use crate::server::error_response::ErrorResponse;
use crate::server::journal::{JournalEntry, Streamed, lacking};
use crate::server::negotiate;
use crate::server::state::ServerState;

/// The number of chunks that may wait for a slow client.
const BUFFERED_CHUNKS: usize = 2;
pub(in crate::server) async fn handle(
    State(state): State<Arc<ServerState>>,
    Extension(entry): Extension<JournalEntry>,
    request: Request,
) -> Result<Response, ErrorResponse> {
    respond(&state, entry, request, SolutionFormat::ExactCsv).await
}

/// What people download goes into a spreadsheet, so its CSV keeps text from being read as a formula.
pub(in crate::server) async fn download(
    State(state): State<Arc<ServerState>>,
    Extension(entry): Extension<JournalEntry>,
    request: Request,
) -> Result<Response, ErrorResponse> {
    respond(&state, entry, request, SolutionFormat::Csv).await
}

async fn respond(
    state: &ServerState,
    entry: JournalEntry,
    request: Request,
    csv: SolutionFormat,
) -> Result<Response, ErrorResponse> {
    let settings = &state.settings;
    let (head, body) = request.into_parts();
    let base = settings.base_url.resolve(&head.headers)?;
    let Some(service) = &settings.queries else {
        return Err(ErrorResponse::new(StatusCode::NOT_FOUND, "this server has only /tpf and /brtpf"));
    };
    if head.method != Method::POST && head.uri.query().is_none_or(str::is_empty) {
        return description::describe(&base, &head.headers);
    }
    let (admitted, query) = request::admit_query(&head, body, state, &entry).await?;
    let format = match ResponseFormat::negotiate(&query, &head.headers)? {
        ResponseFormat::Solutions(SolutionFormat::ExactCsv) => ResponseFormat::Solutions(csv),
        other => other,
    };
    // The status is sent only after the first rows, so that an early failure gets an error status.
    let begin = async {
        let mut chunks =
            encode::encode(service.answer(query, &admitted.context).await?, format, settings.limits.response_size);
        let first = chunks.try_next().await?;
        Ok(stream::iter(first.map(Ok)).chain(chunks).boxed())
    };
    let chunks = admitted.run_with_deadline(begin).await?;
    let mark = admitted.incompleteness().map(|_| incomplete(&admitted.context.report()));
    let body = stream_body(chunks, admitted, entry, mark.is_some());
    Ok((negotiate::headers(format.media_type()), mark, Extension(Streamed), body).into_response())
}

/// The headers that mark an answer which lacks a member or was pruned. The SPARQL protocol has no such mark,
/// so we use Virtuoso's, which clients know.
fn incomplete(report: &Report) -> [(&'static str, String); 2] {
    let names = lacking(report).collect::<Vec<_>>().join(", ");
    let cause = if names.is_empty() { "some data was left out".to_owned() } else { format!("went on without {names}") };
    let message = utf8_percent_encode(&cause, CONTROLS);
    [("x-sql-state", "S1TAT".to_owned()), ("x-sql-message", format!("possibly incomplete: {message}"))]
}

/// Returns a body that ends cleanly only if the answer is complete. A separate task fills it, so that
/// the time limit also releases the permits of a client that has stopped reading.
fn stream_body(mut chunks: ResponseChunks, admitted: AdmittedRequest, entry: JournalEntry, is_marked: bool) -> Body {
    let (sender, mut receiver) = mpsc::channel::<Bytes>(BUFFERED_CHUNKS);
    let task = AbortOnDropHandle::new(tokio::spawn(async move {
        let fill = async {
            while let Some(chunk) = chunks.try_next().await? {
                // The last chunk closes the document, so it too must wait for this check.
                if let Some(cause) = admitted.incompleteness().filter(|_| !is_marked) {
                    return Err(ErrorResponse::internal(cause));
                }
                admitted.wait_for_client(sender.send(chunk)).await.map_err(ErrorResponse::internal)?;
            }
            Ok(())
        };
        admitted.run_with_deadline(fill).await.map(|()| entry.succeed()).map_err(|error| entry.fail(error))
    }));
    Body::from_stream(async_stream::stream! {
        while let Some(chunk) = receiver.recv().await {
            yield Ok(chunk);
        }
        if let Err(error) = task.await.unwrap_or_else(|panic| Err(ErrorResponse::internal(panic))) {
            // This line is invalid in every result format, so that even a client that overlooks a broken
            // connection fails.
            let cause = fedcore::text::escape_controls(&error.to_string()).replace('"', "'");
            yield Ok(format!("\n\"INCOMPLETE: {cause}\n").into());
            // Yielding lets the connection flush that line before the error closes it.
            tokio::task::yield_now().await;
            yield Err(error);
        }
    })
}
