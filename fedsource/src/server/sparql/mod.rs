//! The SPARQL 1.1 protocol.

mod description;
mod encode;
mod request;

use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use futures::{StreamExt, TryStreamExt, stream};
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;

use self::encode::{Chunks, Format};
use super::builder::Shared;
use super::gate::Turn;
use super::negotiate;
use super::refusal::Refusal;

/// Marks an answer that lacks a member or was pruned. The protocol has no such mark, so it is
/// Virtuoso's, which clients know.
const INCOMPLETE: [(&str, &str); 2] =
    [("x-sql-state", "S1TAT"), ("x-sql-message", "possibly incomplete: a member failed or was left out")];

pub(super) async fn handle(State(shared): State<Arc<Shared>>, request: Request) -> Result<Response, Refusal> {
    let server = &shared.server;
    let (head, body) = request.into_parts();
    let base = server.site.base(&head.headers)?;
    let Some(service) = &server.queries else {
        return Err(Refusal::new(StatusCode::NOT_FOUND, "this server has only /tpf and /brtpf"));
    };
    if head.method != Method::POST && head.uri.query().is_none_or(str::is_empty) {
        return description::describe(&base, &head.headers);
    }
    let turn = shared.enter().await?;
    // The status waits for the first rows, so that an early failure gets its own.
    let begin = async {
        let query = request::query(&head, body, server).await?;
        let format = Format::negotiate(&query, &head.headers)?;
        let mut chunks =
            encode::encode(service.answer(query, &turn.context).await?, format, server.limits.response_size);
        let first = chunks.try_next().await?;
        Ok((format, stream::iter(first.map(Ok)).chain(chunks).boxed()))
    };
    let (format, chunks) = turn.within(begin).await?;
    let mark = turn.incompleteness().map(|_| INCOMPLETE);
    Ok((negotiate::headers(format.media_type()), mark, stream_body(chunks, turn, mark.is_some())).into_response())
}

/// A body that ends properly only if the answer does. A task of its own fills it, so that the time
/// limit also frees the turn of a client that has stopped reading.
fn stream_body(mut chunks: Chunks, turn: Turn, is_marked: bool) -> Body {
    let (sender, mut receiver) = mpsc::channel::<Bytes>(2);
    let task = AbortOnDropHandle::new(tokio::spawn(async move {
        let fill = async {
            while let Some(chunk) = chunks.try_next().await? {
                // The last chunk closes the document, so it too must wait for this check.
                if let Some(cause) = turn.incompleteness().filter(|_| !is_marked) {
                    return Err(Refusal::internal(cause));
                }
                sender.send(chunk).await.map_err(Refusal::internal)?;
            }
            Ok(())
        };
        turn.within(fill).await
    }));
    Body::from_stream(async_stream::stream! {
        while let Some(chunk) = receiver.recv().await {
            yield Ok(chunk);
        }
        if let Err(refusal) = task.await.unwrap_or_else(|panic| Err(Refusal::internal(panic))) {
            tracing::warn!(cause = %refusal, "an answer broke off");
            // For clients that overlook a broken connection: no format allows this line.
            yield Ok(format!("\n\"INCOMPLETE: {}\n", fedcore::text::escape_controls(&refusal.to_string()).replace('"', "'")).into());
            // The connection sends what it has while it waits.
            tokio::task::yield_now().await;
            yield Err(refusal);
        }
    })
}
