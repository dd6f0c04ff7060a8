//! Estimates that are kept for a while.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, SystemTime};

use fedcore::{Estimate, Member, Source};
use spargebra::term::QuadPattern;

use super::shapes::{renamed, shape_of};
use crate::mutex::lock;

/// Bounds the memory of a long-lived engine.
const CAPACITY: usize = 100_000;

/// Caches estimates by source and pattern. Patterns that differ only in the names of their variables
/// share an entry.
#[derive(Debug, Default)]
pub(super) struct EstimateCache {
    entries: Mutex<HashMap<(usize, QuadPattern), CachedEstimate>>,
}

#[derive(Debug)]
struct CachedEstimate {
    estimate: Estimate,
    pattern: QuadPattern,
    created: SystemTime,
    /// The key contains the source's address. This reference keeps that address from being reused for
    /// another source.
    _source: Weak<dyn Source>,
}

impl EstimateCache {
    pub(super) fn get(
        &self,
        member: &Member,
        pattern: &QuadPattern,
        lifetime: Duration,
    ) -> Option<(Estimate, SystemTime)> {
        let entries = lock(&self.entries);
        let entry = entries
            .get(&key(member, pattern))
            .filter(|entry| entry.created.elapsed().is_ok_and(|age| age < lifetime))?;
        Some((renamed(&entry.estimate, &entry.pattern, pattern), entry.created))
    }

    /// Stores an estimate without its rows, because each query must read the data for itself.
    pub(super) fn put(&self, member: &Member, pattern: &QuadPattern, estimate: &Estimate) {
        let mut kept = Estimate::new(estimate.count);
        kept.variable_stats.clone_from(&estimate.variable_stats);
        let _source = Arc::downgrade(member.source());
        let mut entries = lock(&self.entries);
        if entries.len() >= CAPACITY {
            entries.clear();
        }
        entries.insert(
            key(member, pattern),
            CachedEstimate { estimate: kept, pattern: pattern.clone(), created: SystemTime::now(), _source },
        );
    }

    pub(super) fn clear(&self) {
        lock(&self.entries).clear();
    }
}

fn key(member: &Member, pattern: &QuadPattern) -> (usize, QuadPattern) {
    (Arc::as_ptr(member.source()).cast::<()>().addr(), shape_of(pattern))
}
