//! Which operators of a plan may hold the values of a confidential member.
//!
//! No value is traced. An operator counts as holding such values if it got keys from one that does, or if a
//! confidential member is below it and any has sent rows. That also covers what is computed from the values,
//! and which rows of other members they select.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use fedcore::Federation;
use fedplan::{Operator, Plan, PlanId};
use spargebra::term::NamedNodePattern;

use crate::services::Services;

pub(crate) struct ConfidentialNodes {
    /// The nodes that ask a confidential member themselves.
    askers: HashSet<PlanId>,
    /// Those, and all nodes above them.
    readers: HashSet<PlanId>,
    has_rows: AtomicBool,
}

impl ConfidentialNodes {
    /// `has_rows` is true if a confidential member has said something before the plan was made.
    pub(crate) fn of(roots: &[Arc<Plan>], federation: &Federation, services: &Services, has_rows: bool) -> Self {
        let members: HashSet<_> =
            federation.iter().filter(|(_, own)| own.is_confidential()).map(|(id, _)| id).collect();
        let asks = |operator: &Operator| match operator.meaning() {
            Operator::Access(access) => access.targets.iter().any(|target| members.contains(&target.member)),
            Operator::Service { name: NamedNodePattern::NamedNode(iri), .. } => {
                services.member(iri, federation).is_ok_and(|member| member.is_confidential())
            }
            Operator::Service { .. } => !members.is_empty(),
            _ => false,
        };
        let nodes: Vec<&Arc<Plan>> = roots.iter().flat_map(Plan::nodes).collect();
        let askers: HashSet<PlanId> = nodes.iter().filter(|node| asks(node.operator())).map(|node| node.id()).collect();
        let mut readers = askers.clone();
        for node in nodes.into_iter().rev() {
            // An added operator may ask any member.
            let may_ask = matches!(node.operator(), Operator::Extension(_)) && !members.is_empty();
            if may_ask || node.operator().inputs().iter().any(|input| readers.contains(&input.id())) {
                readers.insert(node.id());
            }
        }
        Self { askers, readers, has_rows: AtomicBool::new(has_rows) }
    }

    pub(super) fn is_asker(&self, node: PlanId) -> bool {
        self.askers.contains(&node)
    }

    pub(super) fn is_reader(&self, node: PlanId) -> bool {
        self.readers.contains(&node)
    }

    pub(super) fn rows_arrived(&self) {
        self.has_rows.store(true, Ordering::Relaxed);
    }

    pub(super) fn has_rows(&self) -> bool {
        self.has_rows.load(Ordering::Relaxed)
    }
}
