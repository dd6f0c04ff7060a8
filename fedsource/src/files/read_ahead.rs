//! Making a long scan's rows on another core than the one that joins them.

use fedcore::{BatchStream, SourceError, SourceErrorKind};
use futures::{StreamExt, TryStreamExt};
use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::sync::mpsc;

/// Most scans end within so many batches, and a task would only slow them down.
const BATCHES_IN_PLACE: usize = 4;
/// The batches that wait for the reader.
const READ_AHEAD: usize = 16;

/// The same batches. After the first few, a task makes them, if the runtime has several threads.
pub(super) fn read_ahead(mut batches: BatchStream) -> BatchStream {
    Box::pin(async_stream::try_stream! {
        let mut read = 0;
        let runtime = loop {
            let Some(batch) = batches.try_next().await? else { return };
            yield batch;
            read += 1;
            if read >= BATCHES_IN_PLACE && let Some(runtime) = runtime_with_threads() {
                break runtime;
            }
        };
        let (sender, mut receiver) = mpsc::channel(READ_AHEAD);
        let task = runtime.spawn(async move {
            while let Some(batch) = batches.next().await && sender.send(batch).await.is_ok() {}
        });
        while let Some(batch) = receiver.recv().await {
            yield batch?;
        }
        // A task that was stopped must not pass for the end of the rows.
        task.await.map_err(|error| SourceError::new(SourceErrorKind::Other, error))?;
    })
}

fn runtime_with_threads() -> Option<Handle> {
    Handle::try_current().ok().filter(|runtime| runtime.runtime_flavor() == RuntimeFlavor::MultiThread)
}

#[cfg(test)]
mod tests {
    use fedcore::Batch;
    use futures::stream;

    use super::*;

    #[tokio::test(flavor = "multi_thread")]
    async fn batches_keep_their_order() {
        let batches = read_ahead(stream::iter(0..100).map(|width| Ok(Batch::new(width))).boxed());
        let widths: Vec<usize> = batches.map_ok(|batch| batch.width()).try_collect().await.unwrap();
        assert_eq!(widths, Vec::from_iter(0..100));
    }

    #[tokio::test(flavor = "multi_thread")]
    async fn a_task_that_fails_is_an_error() {
        let batch = |number| if number < 50 { Ok(Batch::new(0)) } else { panic!("on purpose") };
        assert!(read_ahead(stream::iter(0..100).map(batch).boxed()).try_collect::<Vec<_>>().await.is_err());
    }
}
