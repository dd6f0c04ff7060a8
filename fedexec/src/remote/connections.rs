//! All connections of one execution.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use fedcore::algebra::{as_conjunction, subpatterns};
use fedcore::{Context, Federation, Language, Member, MemberId, Subquery};
use fedplan::Access;
use oxrdf::NamedNode;
use spargebra::algebra::GraphPattern;

use super::connection::{MemberConnection, OnFailure};
use super::refusals::LocalEvaluator;
use super::scan::MemberScan;
use super::subquery::AccessSubquery;
use crate::error::{Error, Result};
use crate::rows::{TermStore, lock};
use crate::services::Services;

/// The ways from the leaves of one plan to its members. Leaves that share these also share requests,
/// and can compare their blank nodes.
pub struct MemberConnections {
    federation: Federation,
    store: Arc<TermStore>,
    pub(crate) services: Services,
    /// The members whose failure is only reported.
    pub(crate) dispensable: HashSet<MemberId>,
    pub(crate) local_evaluator: Option<LocalEvaluator>,
    /// Whether the plan makes triple terms or looks into them, so that it may compare the blank nodes in them.
    pub(crate) reads_triple_terms: bool,
    members: Mutex<HashMap<MemberId, Arc<MemberConnection>>>,
    next_service_number: AtomicUsize,
}

impl MemberConnections {
    /// Connections to these members, whose terms go into this store. Nothing is sent yet.
    pub fn new(federation: Federation, store: Arc<TermStore>) -> Self {
        Self {
            next_service_number: AtomicUsize::new(federation.len()),
            federation,
            store,
            services: Services::default(),
            dispensable: HashSet::new(),
            local_evaluator: None,
            reads_triple_terms: false,
            members: Mutex::default(),
        }
    }

    /// One scan for each target of an access.
    pub(crate) fn scans(&self, access: &Arc<Access>, context: &Context) -> Result<Vec<Arc<MemberScan>>> {
        let scan = |(index, target): (usize, &fedplan::Target)| {
            let leaf = AccessSubquery::Access(Arc::clone(access), index);
            Ok(MemberScan::new(self.connection(target.member)?, leaf, context.clone()))
        };
        access.targets.iter().enumerate().map(scan).collect()
    }

    /// A scan with a connection of its own, since a SERVICE's blank nodes are no member's.
    pub(crate) fn service_scan(&self, iri: &NamedNode, body: Subquery, context: &Context) -> Result<Arc<MemberScan>> {
        let mut member = self.services.member(iri, &self.federation)?;
        if let Some(evaluate_locally) = &self.local_evaluator
            && !takes_whole(&member, &body.pattern)
        {
            let is_confidential = member.is_confidential();
            member =
                member.with_source(evaluate_locally(Arc::clone(member.source()))).with_confidential(is_confidential);
        }
        let number = self.next_service_number.fetch_add(1, Ordering::Relaxed);
        let connection = MemberConnection::new(number, member, Arc::clone(&self.store), None, OnFailure::Fail);
        connection.has_nested_blank_nodes.store(self.reads_triple_terms, Ordering::Relaxed);
        Ok(MemberScan::new(connection, AccessSubquery::Service(Arc::new(body)), context.clone()))
    }

    fn connection(&self, id: MemberId) -> Result<Arc<MemberConnection>> {
        if id.0 >= self.federation.len() {
            return Err(Error::Unusable(format!("the plan asks member number {}, which the federation lacks", id.0)));
        }
        let connect = || {
            let on_failure = if self.dispensable.contains(&id) { OnFailure::GoOn } else { OnFailure::Fail };
            let member = self.federation[id].clone();
            let connection =
                MemberConnection::new(id.0, member, Arc::clone(&self.store), self.local_evaluator.clone(), on_failure);
            connection.has_nested_blank_nodes.store(self.reads_triple_terms, Ordering::Relaxed);
            connection
        };
        Ok(Arc::clone(lock(&self.members).entry(id).or_insert_with(connect)))
    }
}

/// A member that needs inputs claims a smaller language than its server has. A body that needs none can go whole.
fn takes_whole(member: &Member, body: &GraphPattern) -> bool {
    let description = member.description();
    let needs_no_input = || {
        let quads = subpatterns(body).filter_map(as_conjunction).flatten();
        quads.into_iter().all(|quad| description.required_inputs(&quad).is_empty())
    };
    let has_endpoint = description.service_iri.is_some();
    member.capabilities().language.contains(Language::Sparql) || (has_endpoint && needs_no_input())
}
