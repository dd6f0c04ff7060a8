//! Calls that the queries of one server share when a member is busy.
//!
//! A member takes only a few requests at once. When many queries run, their small subqueries would queue
//! for those places one by one. Instead they are gathered for a moment, and travel in one request, with
//! equal subqueries asked once. A subquery joins a call only before that is sent, so its answer is as fresh
//! as one of its own would be.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use fedcore::{Batch, Context, Member, Observer, Subquery};
use futures::future::{BoxFuture, WeakShared};
use futures::{FutureExt, TryStreamExt};

use super::subquery::LARGEST_BATCH;
use crate::rows::lock;

/// For how long a call gathers subqueries. It is less than the wait for a place at a busy member.
const GATHERING_TIME: Duration = Duration::from_millis(10);
/// A shared answer counts against no query's budget, so it is given up beyond this many rows.
const MOST_ROWS: usize = 100_000;

/// The batches of each subquery of a call, or `None` if the call has failed.
type Answers = Option<Arc<Vec<Vec<Batch>>>>;

/// The calls of all queries to each member of the server's federation.
pub(crate) struct SharedCalls(Vec<Arc<MemberCalls>>);

impl SharedCalls {
    /// The observers are told of the shared requests, which belong to no query's report.
    #[cfg(feature = "server")]
    pub(crate) fn new(federation: &fedcore::Federation, observers: &[Arc<dyn Observer>]) -> Self {
        let calls_to = |member: &Member| MemberCalls {
            member: member.clone(),
            observers: observers.to_vec(),
            running: AtomicUsize::new(0),
            gathering: Mutex::default(),
        };
        Self(federation.iter().map(|(_, member)| Arc::new(calls_to(member))).collect())
    }

    /// `None` if the member's source does not allow shared calls, or is none of the server's own.
    ///
    /// A member is known by its source, because the engines inside mapped members use one name for all.
    pub(super) fn of(&self, member: &Member) -> Option<Arc<MemberCalls>> {
        let calls = self.0.iter().find(|calls| Arc::ptr_eq(calls.member.source(), member.source()))?;
        member.capabilities().shared_calls.then(|| Arc::clone(calls))
    }
}

/// The calls with small subqueries to one member.
pub(super) struct MemberCalls {
    member: Member,
    observers: Vec<Arc<dyn Observer>>,
    running: AtomicUsize,
    gathering: Mutex<Option<GatheringCall>>,
}

/// It holds no strong reference, so a call that nobody waits for any more is cancelled.
struct GatheringCall {
    /// They are taken out when the call is sent.
    subqueries: Weak<Mutex<Option<Vec<Subquery>>>>,
    answers: WeakShared<BoxFuture<'static, Answers>>,
}

/// Counts a call as running until it is dropped.
pub(super) struct RunningCall(Arc<MemberCalls>);

impl Drop for RunningCall {
    fn drop(&mut self) {
        self.0.running.fetch_sub(1, Ordering::Relaxed);
    }
}

impl MemberCalls {
    pub(super) fn count_call(self: &Arc<Self>) -> RunningCall {
        self.running.fetch_add(1, Ordering::Relaxed);
        RunningCall(Arc::clone(self))
    }

    /// Whether half of the member's places are taken. The others are left for shared calls and long answers.
    pub(super) fn is_busy(&self) -> bool {
        self.running.load(Ordering::Relaxed) >= self.member.capabilities().parallelism.div_ceil(2)
    }

    /// The batches of each subquery. `None` if the shared call fails, which may be the fault of another
    /// query, so the caller must ask by itself.
    pub(super) async fn share(self: &Arc<Self>, subqueries: &[&Subquery]) -> Option<Vec<Vec<Batch>>> {
        let (places, answers) = self.join(subqueries);
        let answers = answers.await?;
        Some(places.into_iter().map(|place| answers[place].clone()).collect())
    }

    /// Adds subqueries to the call that is gathering, or to a new one, and returns their places in it.
    fn join(self: &Arc<Self>, subqueries: &[&Subquery]) -> (Vec<usize>, impl Future<Output = Answers> + use<>) {
        let mut gathering = lock(&self.gathering);
        if let Some(call) = &*gathering
            && let Some((gathered, answers)) = call.subqueries.upgrade().zip(call.answers.upgrade())
            && let Some(gathered) = lock(&gathered).as_mut()
            && gathered.len() + subqueries.len() <= LARGEST_BATCH
        {
            return (subqueries.iter().map(|subquery| place_among(gathered, subquery)).collect(), answers);
        }
        let mut first = Vec::new();
        let places = subqueries.iter().map(|subquery| place_among(&mut first, subquery)).collect();
        let gathered = Arc::new(Mutex::new(Some(first)));
        let weak = Arc::downgrade(&gathered);
        let answers = Arc::clone(self).send_when_gathered(gathered).boxed().shared();
        *gathering = answers.downgrade().map(|answers| GatheringCall { subqueries: weak, answers });
        (places, answers)
    }

    async fn send_when_gathered(self: Arc<Self>, gathered: Arc<Mutex<Option<Vec<Subquery>>>>) -> Answers {
        tokio::time::sleep(GATHERING_TIME).await;
        let subqueries = lock(&gathered).take()?;
        let _running = self.count_call();
        let mut answers = vec![Vec::new(); subqueries.len()];
        let mut rows = 0;
        let mut batches = self.member.evaluate(subqueries, &Context::new(self.observers.clone()));
        while let Some((index, batch)) = batches.try_next().await.ok()? {
            rows += batch.len();
            if rows > MOST_ROWS {
                return None;
            }
            answers[index].push(batch);
        }
        Some(Arc::new(answers))
    }
}

fn place_among(gathered: &mut Vec<Subquery>, subquery: &Subquery) -> usize {
    gathered.iter().position(|known| known == subquery).unwrap_or_else(|| {
        gathered.push(subquery.clone());
        gathered.len() - 1
    })
}
