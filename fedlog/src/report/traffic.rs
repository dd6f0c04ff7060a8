//! The requests over time, and by the software that sent them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::SystemTime;

use crate::Entry;

/// The lengths that an interval can have, in seconds. Each is a multiple of the one before.
const INTERVALS: [u64; 12] = [1, 5, 15, 60, 300, 900, 3600, 21_600, 86_400, 604_800, 2_419_200, 31_449_600];
/// The intervals grow when the log spans more than this many.
const MAX_INTERVALS: u64 = 150;

#[derive(Debug, Clone, Copy, Default, serde::Serialize)]
pub(crate) struct RequestCounts {
    pub(crate) requests: u64,
    pub(crate) errors: u64,
    /// The requests that are an engine's overhead.
    pub(crate) probes: u64,
}

impl RequestCounts {
    fn add(&mut self, other: Self) {
        self.requests += other.requests;
        self.errors += other.errors;
        self.probes += other.probes;
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Traffic {
    pub(crate) total: RequestCounts,
    /// The names of the logs.
    pub(crate) logs: BTreeSet<Arc<str>>,
    /// The counts by the second since 1970 at which their interval starts.
    pub(crate) timeline: BTreeMap<u64, RequestCounts>,
    /// An index into [`INTERVALS`].
    coarseness: usize,
    pub(crate) by_software: BTreeMap<&'static str, RequestCounts>,
}

impl Traffic {
    /// Returns the length of an interval in seconds.
    pub(crate) fn interval(&self) -> u64 {
        INTERVALS[self.coarseness]
    }

    /// Counts a request of any kind. `prober` is the engine whose probe it is, if it is one.
    pub(crate) fn add(&mut self, entry: &Entry, prober: Option<&'static str>) {
        let counts = RequestCounts { requests: 1, errors: entry.is_error().into(), probes: prober.is_some().into() };
        self.total.add(counts);
        if !entry.place.log.is_empty() && !self.logs.contains(&entry.place.log) {
            self.logs.insert(Arc::clone(&entry.place.log));
        }
        if let Some(software) = prober.or(entry.software) {
            self.by_software.entry(software).or_default().add(counts);
        }
        // A log without times puts its entries at the start of 1970.
        let since_1970 = entry.time.duration_since(SystemTime::UNIX_EPOCH).ok().filter(|time| !time.is_zero());
        let Some(time) = since_1970 else { return };
        self.count_at(time.as_secs(), counts);
        while self.span() > MAX_INTERVALS * self.interval() && self.coarseness + 1 < INTERVALS.len() {
            self.coarseness += 1;
            for (second, counts) in std::mem::take(&mut self.timeline) {
                self.count_at(second, counts);
            }
        }
    }

    /// Returns the seconds from the start of the first interval to the end of the last.
    pub(crate) fn span(&self) -> u64 {
        let ends = self.timeline.keys().next().zip(self.timeline.keys().next_back());
        ends.map_or(0, |(first, last)| last - first + self.interval())
    }

    fn count_at(&mut self, second: u64, counts: RequestCounts) {
        let start = second - second % self.interval();
        self.timeline.entry(start).or_default().add(counts);
    }
}
