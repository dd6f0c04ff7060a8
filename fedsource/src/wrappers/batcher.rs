//! Gathers requests that start together into one call.

use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use futures::FutureExt;
use futures::future::{BoxFuture, Shared, WeakShared};

use crate::mutex::lock;

/// Servers overflow their stacks on a UNION of many more branches.
const LARGEST_BATCH: usize = 32;

/// Sends the requests that are added before the task next has to wait in one call, and gives everyone its answers.
pub struct RequestBatcher<Request, Answers> {
    gathering_time: Duration,
    is_same: fn(&Request, &Request) -> bool,
    open: Mutex<Option<OpenBatch<Request, Answers>>>,
}

/// It holds no strong reference, so a call that nobody waits for any more is cancelled.
struct OpenBatch<Request, Answers> {
    /// They are taken out when the call is sent.
    requests: Weak<Mutex<Option<Vec<Request>>>>,
    answers: WeakShared<BoxFuture<'static, Answers>>,
}

impl<Request: Send + 'static, Answers: Clone + Send + Sync + 'static> RequestBatcher<Request, Answers> {
    /// Creates a batcher whose calls wait so much longer for the requests of other tasks.
    pub fn new(gathering_time: Duration) -> Self {
        Self { gathering_time, is_same: |_, _| false, open: Mutex::default() }
    }

    /// Puts equal requests into a call only once.
    #[must_use]
    pub fn without_repeats(self) -> Self
    where
        Request: PartialEq,
    {
        Self { is_same: Request::eq, ..self }
    }

    /// Returns the index of each of these requests in their call, and that call's answers. If they begin a new call,
    /// `send` makes it.
    pub async fn call<Call: Future<Output = Answers> + Send>(
        &self,
        requests: Vec<Request>,
        send: impl FnOnce(Vec<Request>) -> Call + Send + 'static,
    ) -> (Vec<usize>, Answers) {
        let (indexes, answers) = self.add(requests, send);
        // This lets the task's other streams add their requests.
        tokio::task::yield_now().await;
        (indexes, answers.await)
    }

    fn add<Call: Future<Output = Answers> + Send>(
        &self,
        requests: Vec<Request>,
        send: impl FnOnce(Vec<Request>) -> Call + Send + 'static,
    ) -> (Vec<usize>, Shared<BoxFuture<'static, Answers>>) {
        let mut open = lock(&self.open);
        if let Some(batch) = &*open
            && let Some((gathered, answers)) = batch.requests.upgrade().zip(batch.answers.upgrade())
            && let Some(gathered) = lock(&gathered).as_mut()
            && gathered.len() + requests.len() <= LARGEST_BATCH
        {
            return (self.gather(requests, gathered), answers);
        }
        let mut gathered = Vec::new();
        let indexes = self.gather(requests, &mut gathered);
        let gathered = Arc::new(Mutex::new(Some(gathered)));
        let requests = Arc::downgrade(&gathered);
        let gathering_time = self.gathering_time;
        let call = async move {
            if !gathering_time.is_zero() {
                tokio::time::sleep(gathering_time).await;
            }
            let all = lock(&gathered).take().unwrap_or_default();
            send(all).await
        };
        let answers = call.boxed().shared();
        *open = answers.downgrade().map(|answers| OpenBatch { requests, answers });
        (indexes, answers)
    }

    fn gather(&self, requests: Vec<Request>, gathered: &mut Vec<Request>) -> Vec<usize> {
        let index_of = |request| {
            gathered.iter().position(|known| (self.is_same)(known, &request)).unwrap_or_else(|| {
                gathered.push(request);
                gathered.len() - 1
            })
        };
        requests.into_iter().map(index_of).collect()
    }
}
