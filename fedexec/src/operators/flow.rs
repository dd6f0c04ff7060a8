//! How tables move between operators.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use async_stream::try_stream;
use fedcore::algebra::with_stack;
use futures::{Stream, StreamExt, TryStreamExt};
use oxrdf::Variable;
use tokio::time::{Instant, timeout_at};

use super::time_slice::poll_within;
use crate::error::Result;
use crate::run::{Held, Rows};
use crate::table::Table;
use fedcore::MemoryBudget;

/// The most rows whose keys travel in one round.
const CHUNK_ROWS: usize = 50_000;
/// When few rows are wanted, the first round is small, and each next one this many times larger.
const FIRST_CHUNK_ROWS: usize = 16;
const GROWTH: usize = 4;
/// How long rows wait for more before a short chunk goes on.
const PATIENCE: Duration = Duration::from_millis(250);
/// Chunks in flight, so that one's requests overlap the next one's.
const OVERLAP: usize = 2;

/// All rows of a stream.
pub(crate) async fn collect(
    mut rows: Rows,
    variables: impl Into<Arc<[Variable]>>,
    budget: &MemoryBudget,
) -> Result<Held> {
    let mut all = Held::new(variables, budget);
    while let Some(table) = rows.try_next().await? {
        all.append(&table)?;
    }
    Ok(all)
}

/// Regroups rows into chunks that are worth a round of requests.
pub(super) fn gather(mut rows: Rows, demand: Option<usize>) -> Rows {
    let mut size = demand.map_or(CHUNK_ROWS, |rows| rows.clamp(FIRST_CHUNK_ROWS, CHUNK_ROWS));
    Box::pin(try_stream! {
        let mut has_ended = false;
        while !has_ended {
            let Some(mut chunk) = rows.try_next().await? else { break };
            let deadline = Instant::now() + PATIENCE;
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
                (start, size) = (end, (size * GROWTH).min(CHUNK_ROWS));
            }
        }
    })
}

/// The rows that `work` makes of each chunk, in no order.
pub(super) fn each_chunk(rows: Rows, demand: Option<usize>, work: impl FnMut(Table) -> Rows + Send + 'static) -> Rows {
    let answers = gather(rows, demand).map_ok(work);
    if demand.is_some() { answers.try_flatten().boxed() } else { answers.try_flatten_unordered(OVERLAP).boxed() }
}

/// A stream that is made when it is first polled.
///
/// Every operator is wrapped in one, which also finds room on the stack for plans of any depth.
pub(super) fn lazy(start: impl FnOnce() -> Rows + Send + 'static) -> Rows {
    Box::pin(Lazy { start: Some(Box::new(start)), rows: None })
}

struct Lazy {
    start: Option<Box<dyn FnOnce() -> Rows + Send>>,
    rows: Option<Rows>,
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
