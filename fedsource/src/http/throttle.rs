//! Decides when a request may start.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use fedcore::{SourceError, SourceErrorKind};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, sleep};

use crate::mutex::lock;

/// Waits are capped at this length, so that adding one to an `Instant` cannot overflow.
const LONGEST_WAIT: Duration = Duration::from_secs(365 * 24 * 3600);
/// Requests that have waited for a place start no further apart than this.
const LONGEST_SPACING: Duration = Duration::from_millis(5);
/// The timer cannot keep a shorter time.
const SHORTEST_SPACING: Duration = Duration::from_millis(1);

/// A host that has found us too fast gets the slower rate for so long.
const SLOW_TIME: Duration = Duration::from_secs(60);

/// Enforces a cap on the requests in flight, a request rate, and any pause that the server has asked
/// for.
pub(super) struct Throttle {
    permits: Arc<Semaphore>,
    /// A request also needs this one permit while requests go [one at a time](Self::one_at_a_time).
    turn: Arc<Semaphore>,
    capacity: usize,
    interval: Duration,
    schedule: Arc<Mutex<StartSchedule>>,
}

struct StartSchedule {
    next_start: Instant,
    paused_until: Instant,
    one_at_a_time_until: Instant,
    last_start: Instant,
    /// The time between starts that the host has forced on us, and when it did.
    slowed: Option<(Duration, Instant)>,
    /// The shortest time that a request has been in flight.
    shortest_flight: Option<Duration>,
}

/// Counts a request as in flight until it is dropped.
pub(super) struct RequestPermit {
    _permits: [Option<OwnedSemaphorePermit>; 2],
    started: Instant,
    schedule: Arc<Mutex<StartSchedule>>,
}

impl Drop for RequestPermit {
    fn drop(&mut self) {
        let shortest = &mut lock(&self.schedule).shortest_flight;
        *shortest = shortest.iter().copied().chain([self.started.elapsed()]).min();
    }
}

impl Throttle {
    pub(super) fn new(capacity: usize, interval: Duration) -> Self {
        let now = Instant::now();
        let capacity = capacity.min(Semaphore::MAX_PERMITS);
        let schedule = Arc::new(Mutex::new(StartSchedule {
            next_start: now,
            paused_until: now,
            one_at_a_time_until: now,
            last_start: now,
            slowed: None,
            shortest_flight: None,
        }));
        Self {
            permits: Arc::new(Semaphore::new(capacity)),
            turn: Arc::new(Semaphore::new(1)),
            capacity,
            interval,
            schedule,
        }
    }

    /// Waits until fewer requests than the cap are in flight, and the rate and any pause allow a start.
    ///
    /// # Errors
    ///
    /// Returns the remaining time of a pause that is longer than `max_pause`.
    pub(super) async fn acquire(&self, max_pause: Duration) -> Result<RequestPermit, Duration> {
        let has_to_queue = self.permits.available_permits() == 0;
        let permit = Arc::clone(&self.permits).acquire_owned().await.ok();
        let turn = self.turn().await;
        let spacing = if has_to_queue { self.spacing() } else { Duration::ZERO };
        // A start time is reserved only when it is due, so that a cancelled request delays no other.
        while let Some(wait) = self.try_start(max_pause, spacing)? {
            sleep(wait).await;
        }
        Ok(RequestPermit { _permits: [permit, turn], started: Instant::now(), schedule: Arc::clone(&self.schedule) })
    }

    /// Waits for the request before this one, but only while requests go one at a time.
    async fn turn(&self) -> Option<OwnedSemaphorePermit> {
        let until = Some(lock(&self.schedule).one_at_a_time_until).filter(|until| Instant::now() < *until)?;
        tokio::time::timeout_at(until, Arc::clone(&self.turn).acquire_owned()).await.ok()?.ok()
    }

    /// For this time, a request starts only when the one before it has ended.
    pub(super) fn one_at_a_time(&self, duration: Duration) {
        lock(&self.schedule).one_at_a_time_until = Instant::now() + duration;
    }

    /// The time between the starts of requests that have queued. A server that gets them in one burst ends
    /// them all together, and then idles for a round trip. Spread over half of that, they keep the pace.
    fn spacing(&self) -> Duration {
        let flight = lock(&self.schedule).shortest_flight.unwrap_or_default();
        let spacing = flight.div_f64(2.0 * self.capacity as f64).min(LONGEST_SPACING);
        if spacing < SHORTEST_SPACING { Duration::ZERO } else { spacing }
    }

    /// Stops requests from starting for the given time.
    pub(super) fn pause(&self, duration: Duration) {
        let mut schedule = lock(&self.schedule);
        schedule.paused_until = schedule.paused_until.max(Instant::now() + duration.min(LONGEST_WAIT));
    }

    /// Keeps at least this time between starts for a while.
    pub(super) fn slow_down(&self, interval: Duration) {
        lock(&self.schedule).slowed = Some((interval, Instant::now()));
    }

    pub(super) fn is_idle(&self) -> bool {
        let schedule = lock(&self.schedule);
        self.permits.available_permits() == self.capacity
            && schedule.next_start.max(schedule.paused_until) <= Instant::now()
    }

    /// Reserves a start now and returns `None`, or returns how long to wait before trying again.
    fn try_start(&self, max_pause: Duration, spacing: Duration) -> Result<Option<Duration>, Duration> {
        let mut schedule = lock(&self.schedule);
        let now = Instant::now();
        let pause = schedule.paused_until.saturating_duration_since(now);
        if pause > max_pause {
            return Err(pause);
        }
        let slowed = schedule.slowed.filter(|(_, since)| now - *since < SLOW_TIME).map_or(spacing, |(own, _)| own);
        let due = schedule.next_start.max(schedule.last_start + spacing.max(slowed));
        let wait = pause.max(due.saturating_duration_since(now));
        if wait.is_zero() {
            schedule.last_start = now;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn queued_requests_are_spread_over_half_a_round_trip_within_bounds() {
        let spacing_after = |flight_millis: Option<u64>| {
            let throttle = Throttle::new(8, Duration::ZERO);
            lock(&throttle.schedule).shortest_flight = flight_millis.map(Duration::from_millis);
            throttle.spacing().as_millis()
        };
        assert_eq!([None, Some(4), Some(32), Some(60_000)].map(spacing_after), [0, 0, 2, 5]);
    }
}
