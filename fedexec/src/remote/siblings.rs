//! Answering many keys with few requests, at a member that takes one key a request.
//!
//! Say that the keys are towns, and the pattern is `?town :in ?county`. If a summary shows that no town has two
//! counties, then any row with a town is the whole answer for that town. So the counties of a few towns are
//! asked for, and then all towns of those counties, their *siblings*. That settles each key among them.
//! It goes on for as long as it settles more keys than it costs requests.

use std::sync::Arc;

use fedplan::BindPolicy;
use oxrdf::Variable;

use super::scan::MemberScan;
use crate::error::Result;
use crate::rows::{BufferedTable, RowSet, Table, lock};

/// A turn takes two waves of requests, so it is tried only on keys that would take at least this many.
const LEAST_WAVES: usize = 4;
/// With fewer siblings for each key, a request for them can hardly pay.
const LEAST_SIBLINGS: f64 = 4.0;
/// Siblings may take this share of the requests that reading the whole pattern would.
const SHARE_OF_PAGES: f64 = 0.5;

struct SiblingPlan {
    /// The variable on which siblings agree.
    parent: Variable,
    requests_left: usize,
}

impl MemberScan {
    /// The rows of the keys that were settled in this way, and the keys that are left.
    pub(super) async fn settle_by_siblings(self: &Arc<Self>, mut keys: Table) -> Result<(BufferedTable, Table)> {
        let mut settled = BufferedTable::new(Arc::clone(&self.variables), &self.connection.store.budget);
        let Some(SiblingPlan { parent, mut requests_left }) = self.sibling_plan(&keys) else {
            return Ok((settled, keys));
        };
        let wave = self.connection.member.capabilities().parallelism;
        while keys.len() >= wave.saturating_mul(LEAST_WAVES) && requests_left > 0 {
            // Keys that came together are often siblings, so the sample is spread over all of them.
            let stride = keys.len() / wave;
            let is_in_sample = |row: usize| row.is_multiple_of(stride) && row / stride < wave;
            let sampled = self.all_rows_for(&keys.filter(is_in_sample)).await?;
            keys = keys.filter(|row| !is_in_sample(row));
            settled.append(&sampled.table)?;

            let parents = sampled.table.distinct(std::slice::from_ref(&parent));
            let siblings = RowSet::of(&keys).semi_join(&self.all_rows_for(&parents).await?.table);
            let found = siblings.distinct(keys.variables());
            lock(&self.history).remember(&found, &siblings, self.connection.store.budget.reserve())?;
            let is_found = RowSet::of(&found);
            keys = keys.filter(|row| !is_found.contains(keys.row(row)));
            settled.append(&siblings)?;
            requests_left = requests_left.saturating_sub(wave + parents.len());
            if found.len() <= parents.len() {
                break;
            }
        }
        Ok((settled, keys))
    }

    /// `None` unless each key has at most one row, and siblings may well be quicker than the whole pattern.
    fn sibling_plan(&self, keys: &Table) -> Option<SiblingPlan> {
        let (access, target) = self.leaf.target()?;
        let ([key], [_], [a, b]) = (&keys.variables()[..], access.quads(), &self.variables[..]) else { return None };
        let parent = if a == key { b } else { a };
        let estimate = target.estimate(0);
        let is_allowed = estimate.stats(key)?.is_unique
            && access.policy() == BindPolicy::Adaptive
            && access.is_conjunction()
            && target.required.is_empty()
            && self.connection.has_stable_blank_nodes;

        let siblings = estimate.stats(parent)?.fan_out?;
        let requests_left = target.pages(target.rows) * SHARE_OF_PAGES;
        // At best, each parent costs one request to find it and one for its rows.
        let fewest_requests = 2.0 * keys.len() as f64 / siblings;
        let can_pay = target.capabilities.block_size == 1
            && (LEAST_SIBLINGS..=target.capabilities.page_size? as f64).contains(&siblings)
            && fewest_requests <= requests_left
            && lock(&self.history).fetch.task.is_none();
        (is_allowed && can_pay).then(|| SiblingPlan { parent: parent.clone(), requests_left: requests_left as usize })
    }

    async fn all_rows_for(self: &Arc<Self>, keys: &Table) -> Result<BufferedTable> {
        let budget = &self.connection.store.budget;
        if keys.is_empty() {
            return Ok(BufferedTable::new(Arc::clone(&self.variables), budget));
        }
        BufferedTable::collect(self.send_keys(keys, None), Arc::clone(&self.variables), budget).await
    }
}
