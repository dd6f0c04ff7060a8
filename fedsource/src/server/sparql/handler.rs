//! The handler of `/sparql`.

use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use futures::{StreamExt, TryStreamExt, stream};
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;

use super::encode::{self, ResponseChunks, ResponseFormat};
use super::{description, request};
use crate::server::admission::AdmittedRequest;
use crate::server::error_response::ErrorResponse;
use crate::server::negotiate;
use crate::server::state::ServerState;

/// The number of chunks that may wait for a slow client.
const BUFFERED_CHUNKS: usize = 2;
/// These headers mark an answer that lacks a member or was pruned. The SPARQL protocol has no such mark,
/// so we use Virtuoso's, which clients know.
const INCOMPLETE: [(&str, &str); 2] =
    [("x-sql-state", "S1TAT"), ("x-sql-message", "possibly incomplete: a member failed or was left out")];

pub(in crate::server) async fn handle(
    State(state): State<Arc<ServerState>>,
    request: Request,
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
    let admitted = state.admit().await?;
    // The status is sent only after the first rows, so that an early failure gets an error status.
    let begin = async {
        let query = request::query(&head, body, settings).await?;
        let format = ResponseFormat::negotiate(&query, &head.headers)?;
        let mut chunks =
            encode::encode(service.answer(query, &admitted.context).await?, format, settings.limits.response_size);
        let first = chunks.try_next().await?;
        Ok((format, stream::iter(first.map(Ok)).chain(chunks).boxed()))
    };
    let (format, chunks) = admitted.run_with_deadline(begin).await?;
    let mark = admitted.incompleteness().map(|_| INCOMPLETE);
    Ok((negotiate::headers(format.media_type()), mark, stream_body(chunks, admitted, mark.is_some())).into_response())
}

/// Returns a body that ends cleanly only if the answer is complete. A separate task fills it, so that
/// the time limit also releases the permits of a client that has stopped reading.
fn stream_body(mut chunks: ResponseChunks, admitted: AdmittedRequest, is_marked: bool) -> Body {
    let (sender, mut receiver) = mpsc::channel::<Bytes>(BUFFERED_CHUNKS);
    let task = AbortOnDropHandle::new(tokio::spawn(async move {
        let fill = async {
            while let Some(chunk) = chunks.try_next().await? {
                // The last chunk closes the document, so it too must wait for this check.
                if let Some(cause) = admitted.incompleteness().filter(|_| !is_marked) {
                    return Err(ErrorResponse::internal(cause));
                }
                sender.send(chunk).await.map_err(ErrorResponse::internal)?;
            }
            Ok(())
        };
        admitted.run_with_deadline(fill).await
    }));
    Body::from_stream(async_stream::stream! {
        while let Some(chunk) = receiver.recv().await {
            yield Ok(chunk);
        }
        if let Err(error) = task.await.unwrap_or_else(|panic| Err(ErrorResponse::internal(panic))) {
            tracing::warn!(cause = %error, "an answer broke off");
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
