//! A source that fails at random.

use std::sync::{Mutex, PoisonError};

use fastrand::Rng;
use fedcore::{
    BatchStream, Capabilities, Context, Estimate, Probe, Source, SourceError, SourceErrorKind, Subquery,
    TaggedBatchStream, async_trait,
};
use futures::{StreamExt, TryStreamExt, stream};

const KINDS: [SourceErrorKind; 4] =
    [SourceErrorKind::Unsupported, SourceErrorKind::Timeout, SourceErrorKind::Incomplete, SourceErrorKind::Unreachable];

/// Fails some calls of a source: it refuses them, or breaks off before or after some rows.
#[derive(Debug)]
pub struct Flaky<S> {
    inner: S,
    percent: u8,
    rng: Mutex<Rng>,
}

impl<S> Flaky<S> {
    /// Fails so many calls in a hundred.
    pub fn new(inner: S, percent: u8, rng: &mut Rng) -> Self {
        Self { inner, percent, rng: Mutex::new(rng.fork()) }
    }

    /// The error for the next call, and the batches that come before it.
    fn next_fault(&self) -> Option<(SourceError, usize)> {
        let mut rng = self.rng.lock().unwrap_or_else(PoisonError::into_inner);
        let error = SourceError::new(KINDS[rng.usize(..KINDS.len())], "a random fault");
        (rng.u8(..100) < self.percent).then(|| (error, rng.usize(..3)))
    }
}

#[async_trait]
impl<S: Source> Source for Flaky<S> {
    fn capabilities(&self) -> Capabilities {
        self.inner.capabilities()
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        match self.next_fault() {
            Some((error, 0)) => Err(error),
            _ => self.inner.estimate(probes, context).await,
        }
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.evaluate_together(vec![subquery], context).map_ok(|(_, batch)| batch).boxed()
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        let batches = self.inner.evaluate_together(subqueries, context);
        match self.next_fault() {
            Some((error, before)) => batches.take(before).chain(stream::iter([Err(error)])).boxed(),
            None => batches,
        }
    }
}
