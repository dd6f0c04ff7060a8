//! Whose turn it is, and for how long.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::http::StatusCode;
use fedcore::{Context, MemberStats};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::ServerLimits;
use super::refusal::Refusal;

pub(super) struct Gate {
    /// For requests that work or wait.
    places: Arc<Semaphore>,
    turns: Arc<Semaphore>,
    timeout: Duration,
    halt: CancellationToken,
}

/// One request's right to work, until it is dropped.
pub(super) struct Turn {
    pub(super) context: Context,
    arrived: Instant,
    timeout: Duration,
    halt: CancellationToken,
    _permits: [OwnedSemaphorePermit; 2],
}

impl Gate {
    /// Cancelling `halt` ends all work.
    pub(super) fn new(limits: &ServerLimits, halt: CancellationToken) -> Self {
        let permits = |count: usize| Arc::new(Semaphore::new(count.clamp(1, Semaphore::MAX_PERMITS)));
        let places = permits(limits.concurrency.saturating_add(limits.queue));
        Self { places, turns: permits(limits.concurrency), timeout: limits.timeout, halt }
    }

    pub(super) async fn enter(&self, context: Context) -> Result<Turn, Refusal> {
        let busy = || Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "too many requests at once; try again later");
        let arrived = Instant::now();
        let place = Arc::clone(&self.places).try_acquire_owned().map_err(|_| busy())?;
        let Ok(Ok(turn)) = timeout(self.timeout, Arc::clone(&self.turns).acquire_owned()).await else {
            return Err(busy());
        };
        Ok(Turn { context, arrived, timeout: self.timeout, halt: self.halt.clone(), _permits: [place, turn] })
    }
}

impl Turn {
    /// Runs `work` until the request's time is up or the server halts.
    pub(super) async fn within<T>(&self, work: impl Future<Output = Result<T, Refusal>>) -> Result<T, Refusal> {
        // Pinned out here, so that its calls still count as pending when the time is up.
        let work = pin!(work);
        tokio::select! {
            biased;
            () = self.halt.cancelled() => Err(Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "the server is stopping")),
            () = sleep(self.timeout.saturating_sub(self.arrived.elapsed())) => Err(self.timed_out()),
            done = work => done,
        }
    }

    /// What keeps the answer so far from being complete.
    pub(super) fn incompleteness(&self) -> Option<String> {
        self.context.report().notices.iter().find(|notice| notice.is_incomplete()).map(ToString::to_string)
    }

    fn timed_out(&self) -> Refusal {
        let members = self.context.report().members;
        let pending: Vec<String> = members.iter().filter(|member| member.pending > 0).map(MemberStats::label).collect();
        let waiting =
            if pending.is_empty() { String::new() } else { format!("; still waiting for {}", pending.join(", ")) };
        let message = format!("no complete answer in {} s{waiting}", self.timeout.as_secs_f64());
        Refusal::new(StatusCode::GATEWAY_TIMEOUT, message)
    }
}
