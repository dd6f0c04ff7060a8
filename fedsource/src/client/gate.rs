//! Whose turn it is: a cap on requests in flight, a rate, and the pause that a server asked for.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use fedcore::{SourceError, SourceErrorKind};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, sleep};

use crate::mutex::lock;

/// Keeps instants from overflowing.
const LONGEST_WAIT: Duration = Duration::from_secs(365 * 24 * 3600);

pub(super) struct Gate {
    places: Arc<Semaphore>,
    capacity: usize,
    interval: Duration,
    clock: Mutex<Clock>,
}

struct Clock {
    next_start: Instant,
    paused_until: Instant,
}

/// A request's place among those in flight.
pub(super) struct Place {
    _permit: Option<OwnedSemaphorePermit>,
}

impl Gate {
    pub(super) fn new(capacity: usize, interval: Duration) -> Self {
        let (now, capacity) = (Instant::now(), capacity.min(Semaphore::MAX_PERMITS));
        let clock = Mutex::new(Clock { next_start: now, paused_until: now });
        Self { places: Arc::new(Semaphore::new(capacity)), capacity, interval, clock }
    }

    /// Waits for a place and for the time to start.
    ///
    /// # Errors
    ///
    /// With the rest of a pause that is longer than `patience`.
    pub(super) async fn enter(&self, patience: Duration) -> Result<Place, Duration> {
        let place = Place { _permit: Arc::clone(&self.places).acquire_owned().await.ok() };
        // A start is booked only when it is due, so a request that is cancelled delays no other.
        while let Some(wait) = self.try_start(patience)? {
            sleep(wait).await;
        }
        Ok(place)
    }

    /// Lets no request start for this long.
    pub(super) fn pause(&self, duration: Duration) {
        let mut clock = lock(&self.clock);
        clock.paused_until = clock.paused_until.max(Instant::now() + duration.min(LONGEST_WAIT));
    }

    pub(super) fn is_idle(&self) -> bool {
        let clock = lock(&self.clock);
        self.places.available_permits() == self.capacity && clock.next_start.max(clock.paused_until) <= Instant::now()
    }

    fn try_start(&self, patience: Duration) -> Result<Option<Duration>, Duration> {
        let mut clock = lock(&self.clock);
        let now = Instant::now();
        let pause = clock.paused_until.saturating_duration_since(now);
        if pause > patience {
            return Err(pause);
        }
        let wait = pause.max(clock.next_start.saturating_duration_since(now));
        if wait.is_zero() {
            clock.next_start = now + self.interval;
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
