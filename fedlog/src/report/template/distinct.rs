//! Counts distinct values in bounded memory, by keeping their smallest hashes.

use std::collections::BTreeSet;

/// The count is exact up to this, and beyond it has a standard error of about 3%.
const KEPT: usize = 1024;

#[derive(Default)]
pub(super) struct DistinctCounter {
    smallest: BTreeSet<u64>,
    has_overflowed: bool,
}

impl DistinctCounter {
    pub(super) fn add(&mut self, hash: u64) {
        if self.has_overflowed && self.smallest.last().is_some_and(|largest| hash > *largest) {
            return;
        }
        self.smallest.insert(hash);
        if self.smallest.len() > KEPT {
            self.smallest.pop_last();
            self.has_overflowed = true;
        }
    }

    pub(super) fn count(&self) -> u64 {
        match self.smallest.last().filter(|_| self.has_overflowed) {
            Some(largest) => (((KEPT - 1) as f64 * u64::MAX as f64 / *largest as f64) as u64).max(KEPT as u64 + 1),
            None => self.smallest.len() as u64,
        }
    }
}
