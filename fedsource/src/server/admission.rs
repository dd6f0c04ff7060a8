//! Admission control: limits how many requests are worked on at once, and for how long.

use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::http::StatusCode;
use fedcore::{Context, MemberStats};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::ServerLimits;
use super::error_response::ErrorResponse;
use crate::mutex::lock;

/// A client that keeps its answer waiting for longer gives its working place up.
const SLOW_CLIENT: Duration = Duration::from_millis(100);

pub(super) struct AdmissionControl {
    /// Has one permit for each request that may be running or waiting.
    queue_permits: Arc<Semaphore>,
    /// Has one permit for each request that may be running.
    work_permits: Arc<Semaphore>,
    timeout: Duration,
    halt: CancellationToken,
}

/// A request that may be worked on. Dropping it lets the next one in.
pub(super) struct AdmittedRequest {
    pub(super) context: Context,
    arrived: Instant,
    timeout: Duration,
    halt: CancellationToken,
    _queue_permit: OwnedSemaphorePermit,
    /// It is empty while the request waits for its client.
    work_permit: Mutex<Option<OwnedSemaphorePermit>>,
}

impl AdmissionControl {
    /// Cancelling `halt` ends all work.
    pub(super) fn new(limits: &ServerLimits, halt: CancellationToken) -> Self {
        let permits = |count: usize| Arc::new(Semaphore::new(count.clamp(1, Semaphore::MAX_PERMITS)));
        let queue_permits = permits(limits.concurrency.saturating_add(limits.queue));
        Self { queue_permits, work_permits: permits(limits.concurrency), timeout: limits.timeout, halt }
    }

    pub(super) async fn admit(&self, context: Context) -> Result<AdmittedRequest, ErrorResponse> {
        let busy = || ErrorResponse::new(StatusCode::SERVICE_UNAVAILABLE, "too many requests at once; try again later");
        let arrived = Instant::now();
        let queue_permit = Arc::clone(&self.queue_permits).try_acquire_owned().map_err(|_| busy())?;
        let Ok(Ok(work_permit)) = timeout(self.timeout, Arc::clone(&self.work_permits).acquire_owned()).await else {
            return Err(busy());
        };
        Ok(AdmittedRequest {
            context,
            arrived,
            timeout: self.timeout,
            halt: self.halt.clone(),
            _queue_permit: queue_permit,
            work_permit: Mutex::new(Some(work_permit)),
        })
    }
}

impl AdmittedRequest {
    /// Runs `work` until the request's time is up or the server halts.
    pub(super) async fn run_with_deadline<T>(
        &self,
        work: impl Future<Output = Result<T, ErrorResponse>>,
    ) -> Result<T, ErrorResponse> {
        // The future is pinned outside `select!`, so that it is still alive when the time is up and its
        // calls to members are reported as pending.
        let work = pin!(work);
        let stopping = || ErrorResponse::new(StatusCode::SERVICE_UNAVAILABLE, "the server is stopping");
        tokio::select! {
            biased;
            () = self.halt.cancelled() => Err(stopping()),
            () = sleep(self.timeout.saturating_sub(self.arrived.elapsed())) => Err(self.timed_out()),
            done = work => done,
        }
    }

    /// Waits for the client. If that takes long, others may work meanwhile. The request keeps its place in the
    /// queue, which bounds the memory of all requests together.
    pub(super) async fn wait_for_client<T>(&self, waiting: impl Future<Output = T>) -> T {
        let mut waiting = pin!(waiting);
        if let Ok(done) = timeout(SLOW_CLIENT, &mut waiting).await {
            return done;
        }
        let places = lock(&self.work_permit).take().map(|permit| Arc::clone(permit.semaphore()));
        let done = waiting.await;
        if let Some(places) = places {
            let permit = places.acquire_owned().await.ok();
            *lock(&self.work_permit) = permit;
        }
        done
    }

    /// Returns the reason why the answer so far may be incomplete, if there is one.
    pub(super) fn incompleteness(&self) -> Option<String> {
        self.context.report().notices.iter().find(|notice| notice.is_incomplete()).map(ToString::to_string)
    }

    fn timed_out(&self) -> ErrorResponse {
        let members = self.context.report().members;
        let pending: Vec<String> = members.iter().filter(|member| member.pending > 0).map(MemberStats::label).collect();
        let waiting =
            if pending.is_empty() { String::new() } else { format!("; still waiting for {}", pending.join(", ")) };
        let message = format!("no complete answer in {} s{waiting}", self.timeout.as_secs_f64());
        ErrorResponse::new(StatusCode::GATEWAY_TIMEOUT, message)
    }
}
