//! Decides when a request may start.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use fedcore::{SourceError, SourceErrorKind};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, sleep};

use crate::mutex::lock;

/// Waits are capped at this length, so that adding one to an `Instant` cannot overflow.
const LONGEST_WAIT: Duration = Duration::from_secs(365 * 24 * 3600);

/// Enforces a cap on the requests in flight, a request rate, and any pause that the server has asked
/// for.
pub(super) struct Throttle {
    permits: Arc<Semaphore>,
    capacity: usize,
    interval: Duration,
    schedule: Mutex<StartSchedule>,
}

struct StartSchedule {
    next_start: Instant,
    paused_until: Instant,
}

/// Counts a request as in flight until it is dropped.
pub(super) struct RequestPermit {
    _permit: Option<OwnedSemaphorePermit>,
}

impl Throttle {
    pub(super) fn new(capacity: usize, interval: Duration) -> Self {
        let now = Instant::now();
        let capacity = capacity.min(Semaphore::MAX_PERMITS);
        let schedule = Mutex::new(StartSchedule { next_start: now, paused_until: now });
        Self { permits: Arc::new(Semaphore::new(capacity)), capacity, interval, schedule }
    }

    /// Waits until fewer requests than the cap are in flight, and the rate and any pause allow a start.
    ///
    /// # Errors
    ///
    /// Returns the remaining time of a pause that is longer than `max_pause`.
    pub(super) async fn acquire(&self, max_pause: Duration) -> Result<RequestPermit, Duration> {
        let permit = RequestPermit { _permit: Arc::clone(&self.permits).acquire_owned().await.ok() };
        // A start time is reserved only when it is due, so that a cancelled request delays no other.
        while let Some(wait) = self.try_start(max_pause)? {
            sleep(wait).await;
        }
        Ok(permit)
    }

    /// Stops requests from starting for the given time.
    pub(super) fn pause(&self, duration: Duration) {
        let mut schedule = lock(&self.schedule);
        schedule.paused_until = schedule.paused_until.max(Instant::now() + duration.min(LONGEST_WAIT));
    }

    pub(super) fn is_idle(&self) -> bool {
        let schedule = lock(&self.schedule);
        self.permits.available_permits() == self.capacity
            && schedule.next_start.max(schedule.paused_until) <= Instant::now()
    }

    /// Reserves a start now and returns `None`, or returns how long to wait before trying again.
    fn try_start(&self, max_pause: Duration) -> Result<Option<Duration>, Duration> {
        let mut schedule = lock(&self.schedule);
        let now = Instant::now();
        let pause = schedule.paused_until.saturating_duration_since(now);
        if pause > max_pause {
            return Err(pause);
        }
        let wait = pause.max(schedule.next_start.saturating_duration_since(now));
        if wait.is_zero() {
            schedule.next_start = now + self.interval;
        }
        Ok(Some(wait).filter(|wait| !wait.is_zero()))
    }
}

/// Converts a rate into the time between the starts of two requests.
pub(super) fn interval(requests_per_second: f64) -> Result<Duration, SourceError> {
    let interval = Duration::try_from_secs_f64(requests_per_second.recip()).ok().filter(|_| requests_per_second > 0.0);
    interval.map(|interval| interval.min(LONGEST_WAIT)).ok_or_else(|| {
        let message = format!("a rate must be a positive number of requests a second, not {requests_per_second}");
        SourceError::new(SourceErrorKind::Invalid, message)
    })
}
