//! Who holds which copies, and which of them a pattern needs.

use std::collections::{BTreeMap, BTreeSet};

use fedcore::MemberId;
use spargebra::term::{GraphNamePattern, QuadPattern};

use super::triples::TripleSet;
use crate::SelectionRequest;

/// Members of which any one will do.
pub(super) type Holders = BTreeSet<MemberId>;

/// The declared fragments, by origin. Containment holds only within one origin.
pub(super) struct Catalog<'a> {
    origins: BTreeMap<&'a str, Origin>,
    request: &'a SelectionRequest<'a>,
}

#[derive(Default)]
struct Origin {
    /// The members that are this origin.
    itself: Holders,
    copies: Vec<(MemberId, TripleSet)>,
}

/// What all declared matches of a pattern take.
#[derive(Default)]
pub(super) struct Need {
    /// One member of each set.
    pub(super) pieces: Vec<Holders>,
    /// Failed members with matches that no other holds.
    pub(super) lost: BTreeSet<MemberId>,
}

impl<'a> Catalog<'a> {
    pub(super) fn new(request: &'a SelectionRequest<'a>) -> Self {
        let mut origins = BTreeMap::<&str, Origin>::new();
        for &id in &request.members {
            for fragment in request.federation[id].fragments() {
                let pattern = &fragment.pattern;
                let triples = TripleSet::new(&pattern.subject, &pattern.predicate, &pattern.object);
                origins.entry(&fragment.origin).or_default().copies.push((id, triples));
            }
        }
        for &id in &request.members {
            let location = request.federation[id].source().location();
            if let Some(origin) = location.and_then(|location| origins.get_mut(location.as_str())) {
                origin.itself.insert(id);
            }
        }
        Self { origins, request }
    }

    /// Whether a member is a replica or an origin.
    pub(super) fn knows(&self, member: MemberId) -> bool {
        self.origins.values().any(|origin| origin.members().any(|own| own == member))
    }

    /// Lines 4 to 6 of algorithm 1. Fragments are of the default graph, so only origins have named
    /// graphs. A replica in `avoided` gives way to its origin, if that can be asked.
    pub(super) fn need(&self, pattern: &QuadPattern, avoided: &BTreeSet<MemberId>) -> Need {
        let wanted = TripleSet::new(&pattern.subject, &pattern.predicate, &pattern.object);
        let is_up = |member: &MemberId| !self.request.failed.contains_key(member);
        let mut need = Need::default();
        for origin in self.origins.values() {
            let has_origin = origin.itself.iter().any(is_up);
            let copies = origin.copies.iter().filter(|(member, _)| {
                pattern.graph_name == GraphNamePattern::DefaultGraph && !(has_origin && avoided.contains(member))
            });
            let copies = copies.filter_map(|(member, triples)| Some((*member, triples.intersection(&wanted)?)));
            let all = copies.chain(origin.itself.iter().map(|&member| (member, wanted.clone())));
            let (up, down): (Vec<_>, Vec<_>) = all.partition(|(member, _)| is_up(member));

            let is_lost = |triples: &TripleSet| !up.iter().any(|(_, held)| held.contains(triples));
            need.lost.extend(down.iter().filter(|(_, triples)| is_lost(triples)).map(|(member, _)| *member));
            for (_, piece) in &up {
                let containing: Vec<_> = up.iter().filter(|(_, held)| held.contains(piece)).collect();
                if containing.iter().all(|(_, held)| held == piece) {
                    let holders: Holders = containing.iter().map(|(member, _)| *member).collect();
                    let replicas = &holders - &origin.itself;
                    need.pieces.push(if replicas.is_empty() { holders } else { replicas });
                }
            }
        }
        need.pieces.sort();
        need.pieces.dedup();
        need
    }

    /// Whether another of the `chosen` members has data of one of this replica's origins.
    pub(super) fn shares_an_origin(&self, replica: MemberId, chosen: &BTreeSet<MemberId>) -> bool {
        let mut own = self.origins.values().filter(|origin| origin.copies.iter().any(|(holder, _)| *holder == replica));
        own.any(|origin| origin.members().any(|other| other != replica && chosen.contains(&other)))
    }
}

impl Origin {
    fn members(&self) -> impl Iterator<Item = MemberId> {
        self.copies.iter().map(|(member, _)| *member).chain(self.itself.iter().copied())
    }
}
