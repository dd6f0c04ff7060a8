//! Fetching all of a member's rows in place of sending it keys, and giving that up if it proves slower.

use std::sync::Arc;

use fedcore::{Count, Probe};
use fedplan::{BindPolicy, Target};
use futures::{FutureExt, TryStreamExt};
use spargebra::term::QuadPattern;
use tokio::time::Instant;

use super::scan::{Delivery, MemberScan, SMALL_ANSWER};
use crate::error::Error;
use crate::rows::{BufferedTable, Table, TableStream};
use crate::runtime::SharedTask;

/// A fetch is given up once it has brought this many times the rows that were expected, and some.
const OVERRUN: f64 = 4.0;
const LEAST_OVERRUN: f64 = 2000.0;
/// A fetch's speed is judged once it has run for this share of the time that the keys would take.
const TRIAL: f64 = 0.2;
/// It also runs for at least so many seconds, since a shorter time mostly measures the machine's load.
const LEAST_TRIAL: f64 = 0.4;
/// It is given up if the rest would take this many times as long as the keys.
/// The margin is small, because the keys are priced by the round trip of the probes, which tends to be too long.
const MUCH_SLOWER: f64 = 1.25;

impl MemberScan {
    /// Starts a fetch once these keys, with those before them, cost more than it would.
    pub(super) fn fetch_if_faster(self: &Arc<Self>, keys: &Table) -> Option<SharedTask<bool>> {
        let (access, target) = self.leaf.target()?;
        if access.policy != BindPolicy::Adaptive || access.quads.is_empty() {
            return None;
        }
        if !target.required.is_empty() {
            return None;
        }
        // To evaluate a join, a member reads at least its smallest pattern, however few rows result.
        let size = target.rows.max(target.smallest_pattern());
        let binding = target.binding(keys.len() as f64, self.expected_rows(keys).min(size));
        let fetch = &mut self.cache.lock().fetch;
        fetch.task.take_if(|given_up| matches!(given_up.peek(), Some(Ok(false))));
        if fetch.task.is_none() {
            let by_keys = fetch.spent_on_keys + binding.seconds();
            // Where the fetch is quick, it also spares the rounds of a path that is still to come.
            let is_quick = size <= LEAST_OVERRUN && target.is_counted();
            fetch.spent_on_keys = by_keys - if is_quick { 0.0 } else { binding.round_trip };
            // A fetch that overruns costs a round trip more.
            let risk = if target.is_counted() { 0.0 } else { binding.round_trip / 2.0 };
            let by_fetch = fetch.revised_seconds.unwrap_or_else(|| target.fetching(size).seconds());
            if by_keys > risk + by_fetch {
                fetch.task = Some(self.fetch(target.clone(), size, by_keys));
            }
        }
        fetch.task.clone()
    }

    /// Reads all rows into the cache, once for all scans that want them. They pass through `check`.
    pub(super) fn fetch_for_all(self: &Arc<Self>, check: impl FnOnce(TableStream) -> TableStream) -> SharedTask<bool> {
        let scan = Arc::clone(self);
        let rows = check(self.send(self.leaf.subquery(&[]), Delivery::Streamed));
        let fetch = async move {
            if scan.cache.whole().is_none() {
                let budget = &scan.connection.store.budget;
                scan.cache.insert_whole(BufferedTable::collect(rows, Arc::clone(&scan.variables), budget).await?);
            }
            Ok(true)
        };
        self.cache.lock().fetch.task.get_or_insert_with(|| fetch.boxed().shared()).clone()
    }

    fn fetch(self: &Arc<Self>, target: Target, expected: f64, by_keys: f64) -> SharedTask<bool> {
        let scan = Arc::clone(self);
        let fetch = async move {
            let most_rows = expected * OVERRUN + LEAST_OVERRUN;
            let mut subquery = scan.leaf.subquery(&[]);
            if scan.leaf.scanned_rows().is_infinite() {
                if !scan.is_cheap_to_stop() && !scan.has_pattern_below(most_rows).await {
                    scan.cache.lock().fetch.revised_seconds = Some(f64::INFINITY);
                    return Ok(false);
                }
                // An endpoint is asked for a window beyond the demand, so it stops just past what is read.
                subquery.demand = Some(most_rows as usize / fedcore::next_window(1) + 1);
            }
            let mut rows = scan.send(subquery, Delivery::batched_if(expected <= SMALL_ANSWER && target.is_counted()));
            let mut whole = BufferedTable::new(Arc::clone(&scan.variables), &scan.connection.store.budget);
            let started = Instant::now();
            loop {
                let table = match rows.try_next().await {
                    Ok(Some(table)) => table,
                    Ok(None) => break,
                    // The keys are a smaller request, which the member may still answer in time.
                    Err(Error::Member(error)) if error.cause.kind().is_overload() => {
                        scan.cache.lock().fetch.revised_seconds = Some(f64::INFINITY);
                        return Ok(false);
                    }
                    Err(error) => return Err(error),
                };
                whole.append(&table)?;
                let (read, elapsed) = (whole.table.len().max(1) as f64, started.elapsed().as_secs_f64());
                let at_this_pace = elapsed * expected / read;
                // Speed can only be judged on a paged answer. An endpoint may compute for long and then send all at once.
                let is_judged = target.pages(read) > 1.0 && elapsed > (by_keys * TRIAL).max(LEAST_TRIAL);
                let revised = if read > most_rows {
                    target.fetching(read * OVERRUN).seconds()
                } else if is_judged && at_this_pace - elapsed > by_keys * MUCH_SLOWER {
                    at_this_pace
                } else {
                    continue;
                };
                scan.cache.lock().fetch.revised_seconds = Some(revised);
                return Ok(false);
            }
            scan.cache.insert_whole(whole);
            Ok(true)
        };
        fetch.boxed().shared()
    }

    /// Whether each row that the member reads is also sent, so that a limit on the rows limits its work.
    fn is_cheap_to_stop(&self) -> bool {
        self.leaf.target().is_some_and(|(access, _)| {
            access.quads.len() == 1 && access.filters.is_empty() && access.subtrees.is_empty()
        })
    }

    /// Counts the patterns again, with a higher cap.
    async fn has_pattern_below(&self, rows: f64) -> bool {
        let quads = self.leaf.target().into_iter().flat_map(|(access, _)| &access.quads);
        let probe = |quad: &QuadPattern| {
            let mut probe = Probe::new(quad.clone());
            probe.cap = rows as u64;
            probe
        };
        let probes: Vec<Probe> = quads.map(probe).collect();
        // If the member has failed for good, the keys will find that out.
        let estimates = self.connection.member.estimate(&probes, &self.context).await.unwrap_or_default();
        estimates
            .iter()
            .any(|estimate| matches!(estimate.count, Count::Exact(count) | Count::About(count) if count as f64 <= rows))
    }
}
