//! Blocking work as a stream.

use fedcore::{SourceError, SourceErrorKind};
use futures::stream::BoxStream;
use tokio::sync::mpsc;

/// The items that wait for the reader.
const READ_AHEAD: usize = 2;

/// Runs blocking work when the stream is first polled, and gives what it emits. `emit` waits for the reader, and
/// returns false once the stream is dropped.
///
/// The work gets a thread of its own. A stream may stay unpolled for long, and would then starve a pool.
pub fn on_own_thread<T: Send + 'static>(
    work: impl FnOnce(&mut dyn FnMut(T) -> bool) -> Result<(), SourceError> + Send + 'static,
) -> BoxStream<'static, Result<T, SourceError>> {
    Box::pin(async_stream::try_stream! {
        let (sender, mut receiver) = mpsc::channel(READ_AHEAD);
        let run = move || {
            let outcome = work(&mut |item| sender.blocking_send(Ok(Some(item))).is_ok());
            _ = sender.blocking_send(outcome.map(|()| None));
        };
        std::thread::Builder::new().spawn(run).map_err(|error| SourceError::new(SourceErrorKind::Other, error))?;
        // A thread that has panicked must not pass for the end of the rows.
        let stopped = || SourceError::new(SourceErrorKind::Other, "the thread that reads the source has stopped");
        while let Some(item) = receiver.recv().await.ok_or_else(stopped)?? {
            yield item;
        }
    })
}
