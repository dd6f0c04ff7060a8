//! Selection among replicated fragments, after Montoya et al., "Federated SPARQL Queries
//! Processing with Replicated Fragments" (Fedra).

mod catalog;
mod copy;
mod cover;
mod triples;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use catalog::Catalog;
pub use copy::{Replica, ReplicaError};
use fedcore::{MemberError, MemberId, Notice, Selection, async_trait};
use futures::future::try_join_all;
use oxrdf::Term;
use spargebra::term::QuadPattern;

use super::{SelectionRequest, SourceSelector};

type Assignment<'a> = HashMap<&'a QuadPattern, BTreeSet<MemberId>>;

/// Chooses among members that declare [fragments](fedcore::Fragment), from the declarations alone.
///
/// Each pattern gets as few replicas as hold all its matches, and the patterns of a conjunction
/// get the same ones where they can. An origin is asked only for what no single replica has. The
/// wrapped selector then sees each chosen member with just its patterns, and members that are
/// neither replica nor origin with all.
pub struct ReplicaSelector {
    inner: Arc<dyn SourceSelector>,
    /// The members whose probes have shown blank nodes.
    with_blank_nodes: Mutex<BTreeSet<MemberId>>,
}

impl ReplicaSelector {
    /// Wraps a selector.
    pub fn new(inner: Arc<dyn SourceSelector>) -> Self {
        Self { inner, with_blank_nodes: Mutex::default() }
    }

    /// Asks the wrapped selector once for each group of members that have the same patterns.
    async fn ask(
        &self,
        request: &SelectionRequest<'_>,
        catalog: &Catalog<'_>,
        assignment: &Assignment<'_>,
    ) -> Result<Selection, MemberError> {
        let patterns = request.patterns();
        let mut groups = BTreeMap::<Vec<bool>, Vec<MemberId>>::new();
        for &member in &request.members {
            let is_plain = !catalog.knows(member);
            let is_given = |pattern| is_plain || assignment.get(pattern).is_some_and(|to| to.contains(&member));
            groups.entry(patterns.iter().map(is_given).collect()).or_default().push(member);
        }
        groups.retain(|given, _| given.contains(&true));
        let answers = groups.into_iter().map(async |(given, members)| {
            let given: HashSet<_> = patterns.iter().zip(given).filter_map(|(p, is)| is.then_some(*p)).collect();
            let narrowed = |bgp: &Vec<QuadPattern>| bgp.iter().filter(|p| given.contains(p)).cloned().collect();
            let bgps: Vec<Vec<QuadPattern>> = request.bgps.iter().map(narrowed).collect();
            self.inner.select(&SelectionRequest { bgps: &bgps, members, ..request.clone() }).await
        });
        let answers: Vec<_> = answers.collect();
        let mut selection = Selection::default();
        try_join_all(answers).await?.into_iter().for_each(|answer| selection.merge(answer));
        Ok(selection)
    }

    /// The chosen replicas whose blank nodes would have to be matched with another member's.
    fn torn(&self, catalog: &Catalog<'_>, assignment: &Assignment<'_>, selection: &Selection) -> BTreeSet<MemberId> {
        let mut with_blank_nodes = self.with_blank_nodes();
        for candidate in assignment.keys().flat_map(|pattern| selection.candidates(pattern)) {
            let mut terms = candidate.estimate.rows.iter().flat_map(|rows| rows.rows().flatten().flatten());
            with_blank_nodes.extend(terms.any(Term::is_blank_node).then_some(candidate.member));
        }
        let chosen: BTreeSet<MemberId> = assignment.values().flatten().copied().collect();
        (&chosen & &with_blank_nodes).into_iter().filter(|&member| catalog.shares_an_origin(member, &chosen)).collect()
    }

    fn with_blank_nodes(&self) -> MutexGuard<'_, BTreeSet<MemberId>> {
        self.with_blank_nodes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[async_trait]
impl SourceSelector for ReplicaSelector {
    async fn select(&self, request: &SelectionRequest<'_>) -> Result<Selection, MemberError> {
        let (catalog, mut avoided) = (Catalog::new(request), BTreeSet::new());
        loop {
            let mut pieces = HashMap::new();
            for pattern in request.patterns() {
                let need = catalog.need(pattern, &avoided);
                for (&member, error) in request.failed.iter().filter(|(member, _)| need.lost.contains(member)) {
                    request.tolerate(member, error.clone())?;
                }
                pieces.insert(pattern, need.pieces);
            }
            let assignment = cover::assign(request.bgps, pieces, request.federation);
            let selection = self.ask(request, &catalog, &assignment).await?;
            let torn = self.torn(&catalog, &assignment, &selection);
            if torn.is_subset(&avoided) {
                for member in torn {
                    request.context.notify(Notice::BlankNodesInReplica { member: request.federation[member].label() });
                }
                return Ok(selection);
            }
            avoided.extend(torn);
        }
    }

    fn clear_cache(&self) {
        self.with_blank_nodes().clear();
        self.inner.clear_cache();
    }
}

impl fmt::Debug for ReplicaSelector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReplicaSelector").finish_non_exhaustive()
    }
}
