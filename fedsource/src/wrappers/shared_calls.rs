//! Calls that different queries share when a source is busy.

use std::sync::Arc;
use std::time::Duration;

use fedcore::algebra::{is_repeatable, subpatterns};
use fedcore::{
    Batch, BatchStream, Capabilities, Context, Credentials, Description, Estimate, Observer, Probe, Source,
    SourceError, Subquery, TaggedBatchStream, async_trait,
};
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use spargebra::term::TermPattern;

use super::batcher::RequestBatcher;

/// It is less than the wait for a turn at a busy member.
const GATHERING_TIME: Duration = Duration::from_millis(10);
/// A shared answer counts against no query's budget, so it is given up beyond this many rows.
const MOST_ROWS: usize = 100_000;
/// A shared subquery without keys gets this limit. If its answer reaches it, the query asks again by itself.
const MOST_ROWS_WITHOUT_KEYS: usize = 5000;

/// The batches of each subquery of a call, or `None` if the call has failed.
type Answers = Option<Arc<Vec<Vec<Batch>>>>;

/// A source whose small subqueries travel in one request when many queries ask at once.
///
/// Equal subqueries are asked once. A subquery joins a call only before that is sent, so its answer is as fresh as
/// one of its own would be. If a shared call fails, each query asks by itself. Clones share their calls.
#[derive(Clone)]
pub struct SharedCalls(Arc<Sharing>);

struct Sharing {
    source: Box<dyn Source>,
    observers: Vec<Arc<dyn Observer>>,
    batcher: RequestBatcher<Subquery, Answers>,
    /// Each running call with small subqueries holds a clone.
    running: Arc<()>,
}

impl SharedCalls {
    /// Wraps a source. The observers are told of the shared requests, which belong to no query's report.
    pub fn new(source: impl Source, observers: Vec<Arc<dyn Observer>>) -> Self {
        let batcher = RequestBatcher::new(GATHERING_TIME).without_repeats();
        Self(Arc::new(Sharing { source: Box::new(source), observers, batcher, running: Arc::default() }))
    }
}

impl Sharing {
    /// Whether half of the source's turns are taken. The others are left for shared calls and long answers.
    fn is_busy(&self) -> bool {
        Arc::strong_count(&self.running) > self.source.capabilities().parallelism.div_ceil(2)
    }

    async fn answer(self: Arc<Self>, subqueries: Vec<Subquery>, context: Context) -> TaggedBatchStream {
        if self.is_busy()
            && let Some(batches) = self.share(&subqueries, &context).await
        {
            return stream::iter(batches).map(Ok).boxed();
        }
        let running = Arc::clone(&self.running);
        self.source.evaluate_together(subqueries, &context).inspect(move |_| _ = &running).boxed()
    }

    /// The batches of these subqueries from a shared call, unless that has failed or has cut one of them off.
    async fn share(self: &Arc<Self>, subqueries: &[Subquery], context: &Context) -> Option<Vec<(usize, Batch)>> {
        let (sharing, context) = (Arc::clone(self), context.detached(self.observers.clone()));
        let bounded = subqueries.iter().cloned().map(bounded).collect();
        let (indexes, answers) = self.batcher.call(bounded, |all| sharing.send(all, context)).await;
        let answers = answers?;
        let mut own = Vec::new();
        for (index, subquery) in subqueries.iter().enumerate() {
            let batches = &answers[indexes[index]];
            let rows: usize = batches.iter().map(Batch::len).sum();
            if subquery.bindings.is_none() && rows >= MOST_ROWS_WITHOUT_KEYS {
                return None;
            }
            own.extend(batches.iter().map(|batch| (index, batch.clone())));
        }
        Some(own)
    }

    async fn send(self: Arc<Self>, subqueries: Vec<Subquery>, context: Context) -> Answers {
        let _running = Arc::clone(&self.running);
        let mut answers = vec![Vec::new(); subqueries.len()];
        let mut batches = self.source.evaluate_together(subqueries, &context);
        let mut room = MOST_ROWS;
        while let Some((index, batch)) = batches.try_next().await.ok()? {
            room = room.checked_sub(batch.len())?;
            answers.get_mut(index)?.push(batch);
        }
        Some(Arc::new(answers))
    }
}

fn bounded(subquery: Subquery) -> Subquery {
    let limit = subquery.limit.unwrap_or(usize::MAX).min(MOST_ROWS_WITHOUT_KEYS);
    if subquery.bindings.is_some() { subquery } else { subquery.with_limit(limit) }
}

/// Whether the subquery is little work, and nothing ties it to an answer of its own. Keys or a constant narrow the
/// work, and so does a limit on a single triple pattern.
fn can_share(subquery: &Subquery) -> bool {
    let is_constant = |term: &TermPattern| !matches!(term, TermPattern::Variable(_));
    let has_constant = subpatterns(&subquery.pattern).any(|part| match part {
        spargebra::algebra::GraphPattern::Bgp { patterns } => {
            patterns.iter().any(|triple| is_constant(&triple.subject) || is_constant(&triple.object))
        }
        _ => false,
    });
    let is_one_pattern = subquery.quads().is_some_and(|quads| quads.len() == 1);
    let is_tied = subquery.needs_blank_identity || subquery.as_written || !is_repeatable(&subquery.pattern);
    (subquery.bindings.is_some() || has_constant || is_one_pattern) && !is_tied
}

#[async_trait]
impl Source for SharedCalls {
    fn capabilities(&self) -> Capabilities {
        self.0.source.capabilities()
    }

    fn description(&self) -> Description {
        self.0.source.description()
    }

    fn for_caller(&self, credentials: Arc<dyn Credentials>) -> Option<Arc<dyn Source>> {
        self.0.source.for_caller(credentials)
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        self.0.source.estimate(probes, context).await
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.evaluate_together(vec![subquery], context).map_ok(|(_, batch)| batch).boxed()
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        if !self.capabilities().shared_calls || !subqueries.iter().all(can_share) {
            return self.0.source.evaluate_together(subqueries, context);
        }
        Arc::clone(&self.0).answer(subqueries, context.clone()).flatten_stream().boxed()
    }
}
