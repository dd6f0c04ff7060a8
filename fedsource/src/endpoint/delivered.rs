//! Which rows of a subquery have gone out, so that asking again neither doubles nor drops any.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use fedcore::Batch;

use super::decode::{Fingerprint, JobRows};

/// The server's order may change between answers, so rows are known by their fingerprints.
#[derive(Default)]
pub(super) struct DeliveredRows {
    /// The rows of the answer that is being read.
    pending: Vec<u64>,
    /// Rows that went out from an answer that was given up. Each is skipped once.
    already_emitted: HashMap<u64, usize>,
    /// All rows so far, where no row may come twice.
    seen: HashSet<u64>,
    handed_out: usize,
}

impl DeliveredRows {
    /// The rows that are new, up to `limit` in all.
    pub(super) fn admit(&mut self, rows: JobRows, limit: Option<usize>) -> Batch {
        let room = limit.unwrap_or(usize::MAX).saturating_sub(self.handed_out);
        let is_new = |fingerprint: &Fingerprint| match *fingerprint {
            Fingerprint::Unique(print) => self.seen.insert(print),
            Fingerprint::Shared(print) => {
                self.pending.push(print);
                !self.skip_if_emitted(print)
            }
        };
        let new: Vec<bool> = rows.fingerprints.iter().map(is_new).collect();
        let mut batch = rows.batch;
        if batch.len() > room || new.contains(&false) {
            let mut kept = Batch::new(batch.width());
            batch.rows().zip(new).filter(|(_, new)| *new).take(room).for_each(|(row, _)| kept.push(row.to_vec()));
            batch = kept;
        }
        self.handed_out += batch.len();
        batch
    }

    fn skip_if_emitted(&mut self, print: u64) -> bool {
        if self.already_emitted.is_empty() {
            return false;
        }
        let Entry::Occupied(mut already_emitted) = self.already_emitted.entry(print) else { return false };
        *already_emitted.get_mut() -= 1;
        if *already_emitted.get() == 0 {
            already_emitted.remove();
        }
        true
    }

    /// The answer was whole.
    pub(super) fn commit(&mut self) {
        self.pending.clear();
    }

    /// The answer's rows will be asked for again.
    pub(super) fn roll_back(&mut self) {
        for print in self.pending.drain(..) {
            *self.already_emitted.entry(print).or_default() += 1;
        }
    }

    pub(super) fn has_reached(&self, limit: Option<usize>) -> bool {
        limit.is_some_and(|limit| self.handed_out >= limit)
    }

    /// Whether every row that went out also came in a whole answer.
    pub(super) fn is_settled(&self) -> bool {
        self.already_emitted.is_empty()
    }
}
