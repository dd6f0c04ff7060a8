//! Simulates concurrent queries by interleaving the traces of single ones.

use std::time::{Duration, SystemTime};

use crate::Entry;

/// Interleaves traces into the trace of a single client, which is the worst case for deduction.
///
/// Each trace keeps its order. The mixer repeatedly picks a random trace and takes a block of
/// requests from it.
#[derive(Debug, Clone)]
pub struct Mixer {
    seed: u64,
    longest_block: usize,
    longest_delay: Duration,
}

impl Mixer {
    /// Creates a mixer with the thesis's limits: blocks of up to 16 requests, and delays of up to
    /// 16 s.
    pub fn new(seed: u64) -> Self {
        Self { seed, longest_block: 16, longest_delay: Duration::from_secs(16) }
    }

    /// Sets how many requests of one trace are taken in one turn at most.
    #[must_use]
    pub fn with_longest_block(mut self, requests: usize) -> Self {
        self.longest_block = requests.max(1);
        self
    }

    /// Sets the longest time between two requests.
    #[must_use]
    pub fn with_longest_delay(mut self, delay: Duration) -> Self {
        self.longest_delay = delay;
        self
    }

    /// Interleaves the entries of all traces, and gives them new times.
    pub fn mix(&self, traces: impl IntoIterator<Item = Vec<Entry>>) -> Vec<Entry> {
        let mut random = fastrand::Rng::with_seed(self.seed);
        let in_order = |mut trace: Vec<Entry>| {
            trace.sort_by_key(Entry::time);
            trace.into_iter()
        };
        let mut traces: Vec<_> = traces.into_iter().map(in_order).collect();
        let mut mixed = Vec::new();
        let mut time = SystemTime::UNIX_EPOCH;
        while !traces.is_empty() {
            let turn = random.usize(..traces.len());
            for entry in traces[turn].by_ref().take(random.usize(1..=self.longest_block)) {
                time = time.checked_add(self.longest_delay / 16 * random.u32(1..=16)).unwrap_or(time);
                mixed.push(Entry { time, client: String::new(), ..entry });
            }
            traces.retain(|trace| trace.len() > 0);
        }
        mixed
    }
}
