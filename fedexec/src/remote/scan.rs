//! One subquery at one member.

use std::sync::{Arc, OnceLock};

use fedcore::{Context, Subquery};
use fedplan::BindPolicy;
use oxrdf::Variable;

use super::connection::{LeafIndex, MemberConnection, ScanRequest, TermStorage};
use super::row_cache::CachedPattern;
use super::subquery::AccessSubquery;
use crate::error::Result;
use crate::rows::TableStream;

/// An answer of up to about this many rows shares a request with others instead of streaming.
pub(super) const SMALL_ANSWER: f64 = 5000.0;

/// How a subquery travels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Delivery {
    /// In a call of its own, whose rows are handed on as they come.
    Streamed,
    /// The same, for rows that go straight to the reader of the answer. Their terms are leased.
    PassedThrough,
    /// In one request with the other small subqueries that are ready for the member.
    Batched,
}

impl Delivery {
    pub(super) fn batched_if(is_small: bool) -> Self {
        if is_small { Self::Batched } else { Self::Streamed }
    }
}

/// One plan leaf's subquery at one member, for the length of an execution.
pub(crate) struct MemberScan {
    pub(super) connection: Arc<MemberConnection>,
    pub(super) leaf: AccessSubquery,
    pub(super) context: Context,
    /// The columns of its answers.
    pub(super) variables: Arc<[Variable]>,
    pub(super) cache: CachedPattern,
    /// It is set once the rows of the probe are in the cache.
    pub(super) has_probed_rows: OnceLock<Result<()>>,
    pub(super) leaf_index: LeafIndex,
}

impl MemberScan {
    pub(super) fn new(connection: Arc<MemberConnection>, leaf: AccessSubquery, context: Context) -> Arc<Self> {
        let leaf_index = connection.register(leaf.clone());
        let variables = leaf.requested();
        // Each leaf sets aside its own rows with blank nodes, unless their labels are stable.
        let can_share =
            connection.has_stable_blank_nodes && leaf.is_repeatable() && !connection.member.capabilities().local;
        let cache = match can_share {
            true => connection.cache.shared_entry(leaf.subquery(&[]), &connection.store.budget),
            false => CachedPattern::new(Arc::clone(&variables), &connection.store.budget),
        };
        Arc::new(Self { connection, leaf, context, variables, cache, has_probed_rows: OnceLock::new(), leaf_index })
    }

    /// Only a remote endpoint gains by a batch, and the published bind joins send each block alone.
    pub(super) fn send(&self, subquery: Subquery, delivery: Delivery) -> TableStream {
        let leaves_out_for = (!subquery.needs_blank_identity).then_some(self.leaf_index);
        let storage = if delivery == Delivery::PassedThrough { TermStorage::Leased } else { TermStorage::Kept };
        let request = ScanRequest { subquery, leaves_out_for, storage };
        let can_batch = self.leaf.target().is_some_and(|(access, target)| {
            access.policy == BindPolicy::Adaptive && target.speaks_sparql() && !target.capabilities.local
        });
        match delivery {
            Delivery::Batched if can_batch => self.connection.send_batched(request, &self.context),
            _ => self.connection.send_alone(request, &self.context),
        }
    }

    /// Drops the unfinished requests that are kept for whoever needs them next.
    pub(crate) fn close(&self) {
        let fetch = self.cache.lock().fetch.task.take();
        drop(fetch);
        self.connection.close();
    }
}
