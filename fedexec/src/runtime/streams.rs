//! How tables move between operators.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use async_stream::try_stream;
use fedcore::algebra::with_stack;
use futures::future::{BoxFuture, Shared};
use futures::{Stream, StreamExt, TryStreamExt};
use tokio::time::{Instant, timeout_at};

use super::input::Demand;
use super::time_slice::poll_within;
use crate::error::Result;
use crate::rows::{Table, TableStream};

/// The most rows whose keys travel in one round.
const CHUNK_ROWS: usize = 50_000;
/// When few rows are wanted, the first round is small.
const FIRST_CHUNK_ROWS: usize = 16;
/// How long rows wait for more before a short chunk goes on.
const PATIENCE: Duration = Duration::from_millis(250);
/// If all rows are wanted, each next chunk waits twice as long, up to this. A slow input then makes few rounds.
const MOST_PATIENCE: Duration = Duration::from_secs(2);
/// Chunks in flight, so that one's requests overlap the next one's.
const OVERLAP: usize = 2;

/// Work that several operators wait for, and that whichever of them is polled drives.
pub(crate) type SharedTask<T> = Shared<BoxFuture<'static, Result<T>>>;

/// Regroups rows into chunks that are worth a round of requests, and keeps their order.
///
/// A chunk has up to 50,000 rows, or what has come within 250 ms. If all rows are wanted, that wait doubles
/// with each chunk, up to 2 s. If few rows are wanted, the first chunk is small and each next one is larger.
pub fn in_chunks(mut rows: TableStream, demand: Demand) -> TableStream {
    let mut size = demand.rows().map_or(CHUNK_ROWS, |rows| rows.clamp(FIRST_CHUNK_ROWS, CHUNK_ROWS));
    Box::pin(try_stream! {
        let mut has_ended = false;
        let mut patience = PATIENCE;
        while !has_ended {
            let Some(mut chunk) = rows.try_next().await? else { break };
            let deadline = Instant::now() + patience;
            if demand == Demand::All {
                patience = MOST_PATIENCE.min(2 * patience);
            }
            while !has_ended && chunk.len() < size {
                let Ok(next) = timeout_at(deadline, rows.try_next()).await else { break };
                match next? {
                    Some(table) => chunk.append(&table),
                    None => has_ended = true,
                }
            }
            let mut start = 0;
            while start < chunk.len() {
                // A small rest is not worth a round of its own.
                let end = if chunk.len() - start < 2 * size { chunk.len() } else { start + size };
                yield chunk.select(start..end);
                (start, size) = (end, fedcore::next_window(size).min(CHUNK_ROWS));
            }
        }
    })
}

/// The rows that `work` makes of each [chunk](in_chunks), in no order. If all rows are wanted, the
/// requests for one chunk overlap those for the next.
pub fn for_each_chunk(
    rows: TableStream,
    demand: Demand,
    work: impl FnMut(Table) -> TableStream + Send + 'static,
) -> TableStream {
    let answers = in_chunks(rows, demand).map_ok(work);
    if demand != Demand::All { answers.try_flatten().boxed() } else { answers.try_flatten_unordered(OVERLAP).boxed() }
}

/// A stream that is made when it is first polled.
///
/// Polling it also finds room on the stack, and is a [`checkpoint`](super::checkpoint). So an
/// operator that recurses wraps each level in one.
pub fn lazy(start: impl FnOnce() -> TableStream + Send + 'static) -> TableStream {
    Box::pin(Lazy { start: Some(Box::new(start)), rows: None })
}

struct Lazy {
    start: Option<Box<dyn FnOnce() -> TableStream + Send>>,
    rows: Option<TableStream>,
}

impl Stream for Lazy {
    type Item = Result<Table>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        poll_within(context, |context| {
            with_stack(|| {
                if let Some(start) = self.start.take() {
                    self.rows = Some(start());
                }
                let Some(rows) = &mut self.rows else { return Poll::Ready(None) };
                let next = ready!(rows.poll_next_unpin(context));
                if next.is_none() {
                    self.rows = None;
                }
                Poll::Ready(next)
            })
        })
    }
}

impl Drop for Lazy {
    fn drop(&mut self) {
        with_stack(|| drop((self.start.take(), self.rows.take())));
    }
}
