//! Giving the thread back during long computations, so that timeouts and cancellation take effect.

use std::cell::Cell;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use tokio::task::coop;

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

/// A place in a long loop where the thread is given back if the time slice is used up.
pub(crate) async fn checkpoint() {
    std::future::poll_fn(poll_checkpoint).await;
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
