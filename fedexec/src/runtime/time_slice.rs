//! Giving the thread back during long computations, so that timeouts and cancellation take effect.

use std::cell::Cell;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use tokio::task::coop;

use crate::error::{Error, Result};

/// How long operators may compute before they let other tasks, and the query's own timeout, have a turn.
const TIME_SLICE: Duration = Duration::from_millis(100);
/// More than Tokio allows a task between two yields.
const COOP_BUDGET: usize = 256;

thread_local! {
    /// When the outermost operator on this thread's stack was polled.
    static SLICE_START: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Polls an operator, unless the time slice is used up.
pub(super) fn poll_within<T>(context: &mut Context<'_>, poll: impl FnOnce(&mut Context<'_>) -> Poll<T>) -> Poll<T> {
    if SLICE_START.get().is_some() {
        std::task::ready!(poll_checkpoint(context));
        return poll(context);
    }
    SLICE_START.set(Some(Instant::now()));
    let _end = EndOfSlice;
    poll(context)
}

/// A place in a long loop where other tasks, and the query's timeout, get a turn if the operators
/// have computed for a tenth of a second. It is cheap enough to call for each table.
pub async fn checkpoint() {
    std::future::poll_fn(poll_checkpoint).await;
}

/// Does a long computation that has no place for a [`checkpoint`], without holding up the runtime.
///
/// # Errors
///
/// If the computation panics, or the runtime shuts down.
pub async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let stopped = |error| Error::Unusable(format!("a part of the query was stopped: {error}"));
    tokio::task::spawn_blocking(work).await.map_err(stopped)
}

fn poll_checkpoint(context: &mut Context<'_>) -> Poll<()> {
    if SLICE_START.get().is_none_or(|start| start.elapsed() < TIME_SLICE) {
        return Poll::Ready(());
    }
    // An operator that takes what is ready would hide a plain yield from the runtime. With the
    // task's budget spent, everything above yields too.
    for _ in 0..COOP_BUDGET {
        std::task::ready!(coop::poll_proceed(context)).made_progress();
    }
    context.waker().wake_by_ref();
    Poll::Pending
}

struct EndOfSlice;

impl Drop for EndOfSlice {
    fn drop(&mut self) {
        SLICE_START.set(None);
    }
}
