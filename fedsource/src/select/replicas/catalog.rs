//! Which members hold which replicated fragments, and which fragments a pattern needs.

use std::collections::{BTreeMap, BTreeSet};

use fedcore::MemberId;
use spargebra::term::{GraphNamePattern, QuadPattern};

use super::triples::TripleSet;
use crate::SelectionRequest;

/// The members that hold the same fragment, so that it is enough to ask one of them.
pub(super) type Holders = BTreeSet<MemberId>;

/// The declared fragments, grouped by origin. One fragment can contain another only if both have the
/// same origin.
pub(super) struct ReplicaCatalog<'a> {
    origins: BTreeMap<&'a str, ReplicatedDataset>,
    request: &'a SelectionRequest<'a>,
}

#[derive(Default)]
struct ReplicatedDataset {
    /// The members that are the origin itself, and not copies of it.
    originals: Holders,
    copies: Vec<(MemberId, TripleSet)>,
}

/// The members that are needed to get all matches of a pattern in the declared fragments.
#[derive(Default)]
pub(super) struct RequiredFragments {
    /// One member of each of these sets must be asked.
    pub(super) holder_sets: Vec<Holders>,
    /// The members that have failed and hold matches that no other member holds.
    pub(super) lost: BTreeSet<MemberId>,
}

impl<'a> ReplicaCatalog<'a> {
    pub(super) fn new(request: &'a SelectionRequest<'a>) -> Self {
        let mut origins = BTreeMap::<&str, ReplicatedDataset>::new();
        for &id in &request.members {
            for fragment in request.federation[id].fragments() {
                let pattern = &fragment.pattern;
                let triples = TripleSet::new(&pattern.subject, &pattern.predicate, &pattern.object);
                origins.entry(&fragment.origin).or_default().copies.push((id, triples));
            }
        }
        for &id in &request.members {
            let location = request.federation[id].description().location;
            if let Some(origin) = location.and_then(|location| origins.get_mut(location.as_str())) {
                origin.originals.insert(id);
            }
        }
        Self { origins, request }
    }

    /// Whether a member is a replica or an origin.
    pub(super) fn knows(&self, member: MemberId) -> bool {
        self.origins.values().any(|origin| origin.members().any(|own| own == member))
    }

    /// Finds the fragments that a pattern needs, as in lines 4 to 6 of Fedra's algorithm 1.
    ///
    /// Fragments are copies from the default graph, so only origins have named graphs. A replica in
    /// `avoided` is replaced by its origin, if the origin is a member that has not failed.
    pub(super) fn required(&self, pattern: &QuadPattern, avoided: &BTreeSet<MemberId>) -> RequiredFragments {
        let wanted = TripleSet::new(&pattern.subject, &pattern.predicate, &pattern.object);
        let is_up = |member: &MemberId| !self.request.failed.contains_key(member);
        let mut required = RequiredFragments::default();
        for origin in self.origins.values() {
            let has_origin = origin.originals.iter().any(is_up);
            let copies = origin.copies.iter().filter(|(member, _)| {
                pattern.graph_name == GraphNamePattern::DefaultGraph && !(has_origin && avoided.contains(member))
            });
            let copies = copies.filter_map(|(member, triples)| Some((*member, triples.intersection(&wanted)?)));
            let all = copies.chain(origin.originals.iter().map(|&member| (member, wanted.clone())));
            let (up, down): (Vec<_>, Vec<_>) = all.partition(|(member, _)| is_up(member));

            let is_lost = |triples: &TripleSet| !up.iter().any(|(_, held)| held.contains(triples));
            required.lost.extend(down.iter().filter(|(_, triples)| is_lost(triples)).map(|(member, _)| *member));
            for (_, fragment) in &up {
                let containing: Vec<_> = up.iter().filter(|(_, held)| held.contains(fragment)).collect();
                if containing.iter().all(|(_, held)| held == fragment) {
                    let holders: Holders = containing.iter().map(|(member, _)| *member).collect();
                    let replicas = &holders - &origin.originals;
                    required.holder_sets.push(if replicas.is_empty() { holders } else { replicas });
                }
            }
        }
        required.holder_sets.sort();
        required.holder_sets.dedup();
        required
    }

    /// Whether another of the `chosen` members has data of one of this replica's origins.
    pub(super) fn shares_an_origin(&self, replica: MemberId, chosen: &BTreeSet<MemberId>) -> bool {
        let mut own = self.origins.values().filter(|origin| origin.copies.iter().any(|(holder, _)| *holder == replica));
        own.any(|origin| origin.members().any(|other| other != replica && chosen.contains(&other)))
    }
}

impl ReplicatedDataset {
    fn members(&self) -> impl Iterator<Item = MemberId> {
        self.copies.iter().map(|(member, _)| *member).chain(self.originals.iter().copied())
    }
}
