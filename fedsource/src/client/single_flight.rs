//! One piece of work for all who need it at the same time.

use std::sync::Mutex;

use fedcore::SourceError;
use futures::FutureExt;
use futures::future::{BoxFuture, WeakShared};

use crate::mutex::lock;

type SharedWork<T> = BoxFuture<'static, Result<T, SourceError>>;

/// Any caller that polls drives the work, so one that is left unpolled holds up no other, as it
/// would behind a lock. The work is cancelled with its last caller, and a failure is not kept.
pub(crate) struct SingleFlight<T>(Mutex<Option<WeakShared<SharedWork<T>>>>);

impl<T> Default for SingleFlight<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T: Clone> SingleFlight<T> {
    /// Joins the work under way, or else starts this.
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
