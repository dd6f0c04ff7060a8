//! Spares queries the wait for a dead source.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use fedcore::{
    BatchStream, Capabilities, Context, Credentials, Description, Estimate, Probe, Source, SourceError,
    SourceErrorKind, Subquery, TaggedBatchStream, async_trait,
};
use futures::{StreamExt, TryStreamExt};
use tokio::time::Instant;

use crate::mutex::lock;

/// One failure may be an accident, or the fault of one query.
const FAILURES_TO_OPEN: u32 = 2;
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// A probe is cheap, so one that is given up after this time has met a server that hangs.
const HANGING: Duration = Duration::from_secs(5);

/// A source that fails at once while its server is known to be down.
///
/// It opens after two calls in a row have found no server, and then lets one call through after a second. The pause
/// doubles up to ten seconds, and the first answer closes it. A refused or slow query is no sign of a dead server.
#[derive(Debug, Clone)]
pub struct CircuitBreaker<S> {
    source: S,
    state: Arc<Mutex<Health>>,
}

#[derive(Debug, Default)]
struct Health {
    failures: u32,
    /// When the last failure was counted, or the last trial began.
    since: Option<Instant>,
}

/// A call that was let through.
struct Call {
    state: Arc<Mutex<Health>>,
    started: Instant,
    is_pending_probe: bool,
}

impl<S: Source> CircuitBreaker<S> {
    /// Wraps a source.
    pub fn new(source: S) -> Self {
        Self { source, state: Arc::default() }
    }
}

impl Call {
    fn begin(state: Arc<Mutex<Health>>, is_probe: bool) -> Result<Self, SourceError> {
        let started = Instant::now();
        lock(&state).admit(started)?;
        Ok(Self { state, started, is_pending_probe: is_probe })
    }

    fn end<T>(mut self, outcome: Result<T, SourceError>) -> Result<T, SourceError> {
        let was_probe = std::mem::take(&mut self.is_pending_probe);
        let mut health = lock(&self.state);
        match outcome.as_ref().map_err(SourceError::kind) {
            Ok(_) => *health = Health::default(),
            Err(SourceErrorKind::Unreachable | SourceErrorKind::Status(502 | 503 | 521..=523)) => {
                health.fail(self.started)
            }
            Err(kind) if was_probe && kind.is_overload() => health.fail(self.started),
            Err(SourceErrorKind::Status(400..500)) => *health = Health::default(),
            Err(_) => {}
        }
        drop(health);
        outcome
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        if self.is_pending_probe && self.started.elapsed() >= HANGING {
            lock(&self.state).fail(self.started);
        }
    }
}

impl Health {
    fn admit(&mut self, now: Instant) -> Result<(), SourceError> {
        let Some((doublings, since)) = self.failures.checked_sub(FAILURES_TO_OPEN).zip(self.since) else {
            return Ok(());
        };
        let pause = FIRST_PAUSE.saturating_mul(2u32.saturating_pow(doublings)).min(LONGEST_PAUSE);
        if now < since + pause {
            // The server's own words are left out, since they were meant for another caller.
            let message = format!(
                "it has been down {} times in a row, and is tried again within {} s",
                self.failures,
                pause.as_secs()
            );
            return Err(SourceError::new(SourceErrorKind::Unreachable, message));
        }
        self.since = Some(now);
        Ok(())
    }

    /// Calls that ran side by side count once.
    fn fail(&mut self, started: Instant) {
        if self.since.is_none_or(|since| started >= since) {
            *self = Self { failures: self.failures.saturating_add(1), since: Some(Instant::now()) };
        }
    }
}

#[async_trait]
impl<S: Source> Source for CircuitBreaker<S> {
    fn capabilities(&self) -> Capabilities {
        self.source.capabilities()
    }

    fn description(&self) -> Description {
        self.source.description()
    }

    fn for_caller(&self, credentials: Arc<dyn Credentials>) -> Option<Arc<dyn Source>> {
        Some(Arc::new(CircuitBreaker { source: self.source.for_caller(credentials)?, state: Arc::clone(&self.state) }))
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        if probes.is_empty() {
            return Ok(Vec::new());
        }
        let call = Call::begin(Arc::clone(&self.state), true)?;
        call.end(self.source.estimate(probes, context).await)
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.evaluate_together(vec![subquery], context).map_ok(|(_, batch)| batch).boxed()
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        let call = match Call::begin(Arc::clone(&self.state), false) {
            Ok(call) => call,
            Err(error) => return futures::stream::iter([Err(error)]).boxed(),
        };
        let mut batches = self.source.evaluate_together(subqueries, context);
        Box::pin(async_stream::try_stream! {
            let mut next = call.end(batches.try_next().await)?;
            while let Some(batch) = next {
                yield batch;
                next = batches.try_next().await?;
            }
        })
    }
}
