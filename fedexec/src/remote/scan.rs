//! One subquery at one member.

use std::sync::{Arc, Mutex};

use fedcore::{Context, Subquery};
use fedplan::BindPolicy;
use oxrdf::Variable;

use super::connection::{LeafPlace, MemberConnection, ScanRequest, TermStorage};
use super::history::KeyHistory;
use super::subquery::AccessSubquery;
use crate::rows::{TableStream, lock};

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
    pub(super) history: Mutex<KeyHistory>,
    pub(super) place: LeafPlace,
}

impl MemberScan {
    pub(super) fn new(connection: Arc<MemberConnection>, leaf: AccessSubquery, context: Context) -> Arc<Self> {
        let place = connection.register(leaf.clone());
        let variables = leaf.requested();
        Arc::new(Self { connection, leaf, context, variables, history: Mutex::default(), place })
    }

    /// Only a remote endpoint gains by a batch, and the published bind joins send each block alone.
    pub(super) fn send(&self, subquery: Subquery, delivery: Delivery) -> TableStream {
        let leaves_out_for = (!subquery.needs_blank_identity).then_some(self.place);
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
        let history = std::mem::take(&mut *lock(&self.history));
        drop(history);
        self.connection.close();
    }
}
