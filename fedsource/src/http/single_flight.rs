//! Lets concurrent callers share one execution of the same work.

use std::sync::Mutex;

use fedcore::SourceError;
use futures::FutureExt;
use futures::future::{BoxFuture, WeakShared};

use crate::mutex::lock;

type SharedWork<T> = BoxFuture<'static, Result<T, SourceError>>;

/// Runs one future on behalf of all callers that need its result at the same time.
///
/// Any caller that polls drives the future. A caller that is not being polled therefore blocks no other,
/// as it would if it held a lock. The future is cancelled when its last caller is dropped, and a failure
/// is not remembered.
pub(crate) struct SingleFlight<T>(Mutex<Option<WeakShared<SharedWork<T>>>>);

impl<T> Default for SingleFlight<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T: Clone> SingleFlight<T> {
    /// Waits for the work that is already running, or starts `work` if there is none.
    pub(crate) async fn run(
        &self,
        work: impl Future<Output = Result<T, SourceError>> + Send + 'static,
    ) -> Result<T, SourceError> {
        let shared = {
            let mut current = lock(&self.0);
            let running =
                current.as_ref().and_then(WeakShared::upgrade).filter(|work| !matches!(work.peek(), Some(Err(_))));
            let shared = running.unwrap_or_else(|| work.boxed().shared());
            *current = shared.downgrade();
            shared
        };
        shared.await
    }
}
