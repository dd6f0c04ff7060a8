//! The memory that one query may hold.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::error::{Error, Result};

/// Counts what grows with the data: terms, hash tables, sorted rows. Batches on their way through
/// the operators are small and not counted.
#[derive(Debug, Clone)]
pub(crate) struct Budget {
    limit: usize,
    used: Arc<AtomicUsize>,
}

impl Budget {
    pub(crate) fn new(limit: usize) -> Self {
        Self { limit, used: Arc::default() }
    }

    pub(crate) fn charge(&self) -> Charge {
        Charge { budget: self.clone(), bytes: 0 }
    }

    /// Whether there is room for what is kept only to save requests.
    pub(crate) fn has_room_to_spare(&self) -> bool {
        self.used.load(Ordering::Relaxed) < self.limit / 4
    }
}

/// Bytes that are given back when this is dropped.
#[derive(Debug)]
pub(crate) struct Charge {
    budget: Budget,
    bytes: usize,
}

impl Charge {
    pub(crate) fn add(&mut self, bytes: usize) -> Result<()> {
        self.bytes += bytes;
        if self.budget.used.fetch_add(bytes, Ordering::Relaxed).saturating_add(bytes) > self.budget.limit {
            return Err(Error::Memory { budget: self.budget.limit });
        }
        Ok(())
    }

    /// Rows of ids, in a vector that grows by doubling, with an entry in a hash table each.
    pub(crate) fn add_rows(&mut self, rows: usize, width: usize) -> Result<()> {
        self.add(rows * (width * 6 + 16))
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}
