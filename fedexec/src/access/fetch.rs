//! Fetching all of a member's rows in place of sending it keys, and thinking better of it.

use std::sync::Arc;

use fedcore::SourceErrorKind;
use fedplan::{BindPolicy, Target};
use futures::{FutureExt, TryStreamExt};
use tokio::time::Instant;

use super::tap::{SMALL_ANSWER, Tap};
use crate::error::Error;
use crate::run::{Held, Task, lock};
use crate::table::Table;

/// A fetch is given up once it has brought this many times the rows that were expected, and some.
const OVERRUN: f64 = 4.0;
const LEAST_OVERRUN: f64 = 2000.0;
/// Its pace is judged once it has run for this share of the time that the keys would take.
const TRIAL: f64 = 0.2;
/// Or, if that is longer, for so many seconds; a shorter time says more about the machine's load.
const LEAST_TRIAL: f64 = 0.4;

/// A tap's choice between keys and a fetch, so far.
#[derive(Default)]
pub(super) struct Fetch {
    /// All the member's rows; `None` inside if the fetch was given up.
    task: Option<Task<Option<Arc<Held>>>>,
    /// The seconds that a fetch is now expected to take, if one was given up.
    revised: Option<f64>,
    /// The seconds that keys have cost beyond the round trips that a fetch would also have taken.
    spent: f64,
}

impl Fetch {
    /// Lets go of a fetch that was given up.
    pub(super) fn forget(&mut self) {
        self.task.take_if(|task| matches!(task.peek(), Some(Ok(None))));
    }
}

impl Tap {
    /// Starts a fetch once these keys, with those before them, cost more than it would.
    pub(super) fn fetch_if_faster(self: &Arc<Self>, keys: &Table) -> Option<Task<Option<Arc<Held>>>> {
        let (access, target) = self.question.target()?;
        if access.policy() != BindPolicy::Adaptive || access.quads().is_empty() {
            return None;
        }
        // A group costs its member more than the rows that are left of it.
        let scanned = target.estimates.iter().filter_map(|estimate| estimate.count.value()).min().unwrap_or(0);
        let size = target.rows.max(scanned as f64);
        let binding = target.binding(keys.len() as f64, self.expected_rows(keys).min(size));
        let fetch = &mut lock(&self.learnt).fetch;
        if fetch.task.is_none() {
            let by_keys = fetch.spent + binding.seconds();
            // Where the fetch is quick, it also spares the rounds of a path that is still to come.
            let is_quick = size <= LEAST_OVERRUN && target.is_counted();
            fetch.spent = by_keys - if is_quick { 0.0 } else { binding.round_trip };
            // A fetch that overruns costs a round trip more.
            let risk = if target.is_counted() { 0.0 } else { binding.round_trip / 2.0 };
            if by_keys > risk + fetch.revised.unwrap_or_else(|| target.fetching(size).seconds()) {
                fetch.task = Some(self.fetch(target.clone(), size, by_keys));
            }
        }
        fetch.task.clone()
    }

    fn fetch(self: &Arc<Self>, target: Target, expected: f64, by_keys: f64) -> Task<Option<Arc<Held>>> {
        let tap = Arc::clone(self);
        let fetch = async move {
            let mut rows = tap.send(tap.question.subquery(&[]), expected <= SMALL_ANSWER && target.is_counted());
            let mut whole = Held::new(Arc::clone(&tap.variables), &tap.link.store.budget);
            let started = Instant::now();
            loop {
                let table = match rows.try_next().await {
                    Ok(Some(table)) => table,
                    Ok(None) => break,
                    // The keys are a smaller request, which the member may still answer in time.
                    Err(Error::Member(error)) if is_overload(error.cause.kind()) => {
                        lock(&tap.learnt).fetch.revised = Some(f64::INFINITY);
                        return Ok(None);
                    }
                    Err(error) => return Err(error),
                };
                whole.append(&table)?;
                let (read, elapsed) = (whole.table.len().max(1) as f64, started.elapsed().as_secs_f64());
                let at_this_pace = elapsed * expected / read;
                // Only pages tell a pace: an endpoint may think for long and then send all at once.
                let is_judged = target.pages(read) > 1.0 && elapsed > (by_keys * TRIAL).max(LEAST_TRIAL);
                let revised = if read > expected * OVERRUN + LEAST_OVERRUN {
                    target.fetching(read * OVERRUN).seconds()
                } else if is_judged && at_this_pace - elapsed > by_keys * 1.25 {
                    at_this_pace
                } else {
                    continue;
                };
                lock(&tap.learnt).fetch.revised = Some(revised);
                return Ok(None);
            }
            Ok(Some(Arc::new(whole)))
        };
        fetch.boxed().shared()
    }
}

fn is_overload(kind: SourceErrorKind) -> bool {
    use SourceErrorKind::{Incomplete, Status, Timeout};
    matches!(kind, Timeout | Incomplete | Status(408 | 504 | 524))
}
