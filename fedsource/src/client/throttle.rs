//! Whose turn it is: a cap on requests in flight, a rate, and the pause that a server asked for.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use fedcore::{SourceError, SourceErrorKind};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, sleep};

use crate::mutex::lock;

/// Keeps instants from overflowing.
const LONGEST_WAIT: Duration = Duration::from_secs(365 * 24 * 3600);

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

/// A request's place among those in flight.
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

    /// Waits for a place and for the time to start.
    ///
    /// # Errors
    ///
    /// With the rest of a pause that is longer than `patience`.
    pub(super) async fn acquire(&self, max_pause: Duration) -> Result<RequestPermit, Duration> {
        let permit = RequestPermit { _permit: Arc::clone(&self.permits).acquire_owned().await.ok() };
        // A start is booked only when it is due, so a request that is cancelled delays no other.
        while let Some(wait) = self.try_start(max_pause)? {
            sleep(wait).await;
        }
        Ok(permit)
    }

    /// Lets no request start for this long.
    pub(super) fn pause(&self, duration: Duration) {
        let mut schedule = lock(&self.schedule);
        schedule.paused_until = schedule.paused_until.max(Instant::now() + duration.min(LONGEST_WAIT));
    }

    pub(super) fn is_idle(&self) -> bool {
        let schedule = lock(&self.schedule);
        self.permits.available_permits() == self.capacity
            && schedule.next_start.max(schedule.paused_until) <= Instant::now()
    }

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

/// The time between two starts at this rate.
pub(super) fn interval(requests_per_second: f64) -> Result<Duration, SourceError> {
    let interval = Duration::try_from_secs_f64(requests_per_second.recip()).ok().filter(|_| requests_per_second > 0.0);
    interval.map(|interval| interval.min(LONGEST_WAIT)).ok_or_else(|| {
        let message = format!("a rate must be a positive number of requests a second, not {requests_per_second}");
        SourceError::new(SourceErrorKind::Invalid, message)
    })
}
