//! Gives up on a silent source while there is still time for the others.

use std::sync::Arc;

use fedcore::{
    BatchStream, Capabilities, Context, Credentials, Description, Estimate, Probe, Source, SourceError,
    SourceErrorKind, Subquery, TaggedBatchStream, async_trait,
};
use futures::{StreamExt, TryStreamExt};

/// The share of a query's remaining time for which a source may stay silent.
const PATIENCE: f64 = 2.0 / 3.0;

/// A source that fails once it has been silent for two thirds of the time that its query had left.
///
/// A query that may go on without this source then still has time for its answer. Without a deadline it changes nothing.
#[derive(Debug, Clone)]
pub struct Impatient<S>(S);

impl<S: Source> Impatient<S> {
    /// Wraps a source.
    pub fn new(source: S) -> Self {
        Self(source)
    }
}

#[async_trait]
impl<S: Source> Source for Impatient<S> {
    fn capabilities(&self) -> Capabilities {
        self.0.capabilities()
    }

    fn description(&self) -> Description {
        self.0.description()
    }

    fn for_caller(&self, credentials: Arc<dyn Credentials>) -> Option<Arc<dyn Source>> {
        Some(Arc::new(Impatient(self.0.for_caller(credentials)?)))
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        in_time(self.0.estimate(probes, context), context).await
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.evaluate_together(vec![subquery], context).map_ok(|(_, batch)| batch).boxed()
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        let mut batches = self.0.evaluate_together(subqueries, context);
        let context = context.clone();
        Box::pin(async_stream::try_stream! {
            while let Some(batch) = in_time(batches.try_next(), &context).await? {
                yield batch;
            }
        })
    }
}

async fn in_time<T>(work: impl Future<Output = Result<T, SourceError>>, context: &Context) -> Result<T, SourceError> {
    let Some(deadline) = context.deadline() else { return work.await };
    let patience = deadline.saturating_duration_since(std::time::Instant::now()).mul_f64(PATIENCE);
    // After a timeout it would be asked again for less, and there is no time for that.
    let silent = |_| {
        let message = format!("it sent nothing for {:.1} s, most of the query's time", patience.as_secs_f64());
        SourceError::new(SourceErrorKind::Unreachable, message)
    };
    tokio::time::timeout(patience, work).await.map_err(silent)?
}
