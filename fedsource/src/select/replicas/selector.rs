//! The selector that chooses among replicas.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fmt;
use std::sync::{Arc, Mutex};

use fedcore::{Federation, MemberError, MemberId, Notice, Selection, async_trait};
use futures::future::try_join_all;
use spargebra::term::QuadPattern;

use super::catalog::ReplicaCatalog;
use super::cover;
use crate::mutex::lock;
use crate::{SelectionRequest, SourceSelector};

type MemberAssignment<'a> = HashMap<&'a QuadPattern, BTreeSet<MemberId>>;

/// This selector chooses among members that declare [fragments](fedcore::Fragment), using only the
/// declarations.
///
/// Each pattern gets the fewest replicas that hold all its matches, and the patterns of a basic graph
/// pattern get the same replicas where possible. An origin is asked only for what no single replica has.
/// The wrapped selector is then asked about each chosen member, for only the patterns assigned to it.
/// Members that are neither a replica nor an origin are passed on with all patterns.
pub struct ReplicaSelector {
    inner: Arc<dyn SourceSelector>,
    /// The names of the members whose probes have shown blank nodes. Their ids may differ from query to query.
    with_blank_nodes: Mutex<BTreeSet<String>>,
}

impl ReplicaSelector {
    /// Creates a selector that passes its choice on to `inner`.
    pub fn new(inner: Arc<dyn SourceSelector>) -> Self {
        Self { inner, with_blank_nodes: Mutex::default() }
    }

    /// Asks the wrapped selector once for each group of members that have the same patterns.
    async fn select_assigned(
        &self,
        request: &SelectionRequest<'_>,
        catalog: &ReplicaCatalog<'_>,
        assignment: &MemberAssignment<'_>,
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
    fn with_split_blank_nodes(
        &self,
        federation: &Federation,
        catalog: &ReplicaCatalog<'_>,
        assignment: &MemberAssignment<'_>,
        selection: &Selection,
    ) -> BTreeSet<MemberId> {
        let mut with_blank_nodes = lock(&self.with_blank_nodes);
        for candidate in assignment.keys().flat_map(|pattern| selection.candidates(pattern)) {
            let mut terms = candidate.estimate.rows.iter().flat_map(|rows| rows.rows().flatten().flatten());
            with_blank_nodes.extend(
                terms.any(fedcore::rdf12::has_blank_node).then(|| federation[candidate.member].name().to_owned()),
            );
        }
        let chosen: BTreeSet<MemberId> = assignment.values().flatten().copied().collect();
        let is_split = |&member: &MemberId| {
            with_blank_nodes.contains(federation[member].name()) && catalog.shares_an_origin(member, &chosen)
        };
        chosen.iter().copied().filter(is_split).collect()
    }
}

#[async_trait]
impl SourceSelector for ReplicaSelector {
    async fn select(&self, request: &SelectionRequest<'_>) -> Result<Selection, MemberError> {
        let catalog = ReplicaCatalog::new(request);
        let mut avoided = BTreeSet::new();
        loop {
            let mut holder_sets = HashMap::new();
            for pattern in request.patterns() {
                let required = catalog.required(pattern, &avoided);
                for (&member, error) in request.failed.iter().filter(|(member, _)| required.lost.contains(member)) {
                    request.tolerate(member, error.clone())?;
                }
                holder_sets.insert(pattern, required.holder_sets);
            }
            let assignment = cover::assign(request.bgps, holder_sets, request.federation);
            let selection = self.select_assigned(request, &catalog, &assignment).await?;
            let with_split_blank_nodes =
                self.with_split_blank_nodes(request.federation, &catalog, &assignment, &selection);
            if with_split_blank_nodes.is_subset(&avoided) {
                for member in with_split_blank_nodes {
                    request.context.notify(Notice::BlankNodesInReplica { member: request.federation[member].label() });
                }
                return Ok(selection);
            }
            avoided.extend(with_split_blank_nodes);
        }
    }

    fn clear_cache(&self) {
        lock(&self.with_blank_nodes).clear();
        self.inner.clear_cache();
    }
}

impl fmt::Debug for ReplicaSelector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReplicaSelector").finish_non_exhaustive()
    }
}
