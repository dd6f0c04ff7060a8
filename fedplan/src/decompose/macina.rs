//! The decomposer of Macina, "SPARQL Distributed Query Processing over Linked Data".

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet};

use fedcore::MemberId;
use oxrdf::Variable;

use super::decomposition::{Bgp, Decomposition, LARGEST_GROUP, Part};
use super::heling::InterfaceAware;
use super::stages::Decomposer;

/// Algorithms 3 and 4: patterns that only one member matches form exclusive groups. Of the others,
/// the largest connected groups that some member matches whole become [hybrid](Part::hybrid) parts.
#[derive(Debug, Clone, Copy, Default)]
pub struct Hybrid;

impl Decomposer for Hybrid {
    fn decompose(&self, bgp: &Bgp<'_>, atomic: Decomposition) -> Decomposition {
        let (horizontal, vertical): (Vec<Part>, Vec<Part>) =
            atomic.parts.into_iter().partition(|part| part.patterns.len() == 1 && part.members.len() > 1);
        let mut parts = InterfaceAware.decompose(bgp, Decomposition::new(vertical)).parts;
        let mut free: BTreeMap<usize, BTreeSet<MemberId>> =
            horizontal.into_iter().map(|part| (part.patterns[0], part.members)).collect();

        let mut matched = BTreeMap::<MemberId, Vec<usize>>::new();
        for (&pattern, members) in &free {
            members.iter().for_each(|&member| matched.entry(member).or_default().push(pattern));
        }
        matched.retain(|&member, _| bgp.can_join(member));
        let by_size = |group: Vec<usize>| (group.len(), Reverse(group));
        let mut candidates: BinaryHeap<_> = matched.values().flat_map(|all| connected(bgp, all)).map(by_size).collect();
        while let Some((size @ 2.., Reverse(mut group))) = candidates.pop() {
            group.retain(|pattern| free.contains_key(pattern));
            if group.len() < size {
                candidates.extend(connected(bgp, &group).into_iter().map(by_size));
                continue;
            }
            let sources: Vec<_> = group.iter().filter_map(|pattern| free.remove_entry(pattern)).collect();
            let local = matched.keys().filter(|member| sources.iter().all(|(_, all)| all.contains(member)));
            parts.push(Part::hybrid(sources.clone(), local.copied()));
        }
        parts.extend(free.into_iter().map(|(pattern, members)| Part::new([pattern], members)));
        parts.sort_by_key(|part| part.patterns.first().copied());
        Decomposition::new(parts)
    }
}

/// Splits patterns into groups that hang together by their variables.
fn connected(bgp: &Bgp<'_>, patterns: &[usize]) -> Vec<Vec<usize>> {
    let mut users = HashMap::<Variable, Vec<usize>>::new();
    for &pattern in patterns {
        bgp.variables(&[pattern]).into_iter().for_each(|variable| users.entry(variable).or_default().push(pattern));
    }
    let (mut groups, mut seen) = (Vec::new(), HashSet::new());
    for &first in patterns {
        let (mut group, mut next) = (Vec::from_iter(seen.insert(first).then_some(first)), 0);
        while let Some(&pattern) = group.get(next) {
            let neighbours = bgp.variables(&[pattern]).into_iter().flat_map(|variable| &users[&variable]);
            let room = LARGEST_GROUP - group.len();
            group.extend(neighbours.filter(|&&neighbour| seen.insert(neighbour)).take(room));
            next += 1;
        }
        group.sort_unstable();
        groups.extend((!group.is_empty()).then_some(group));
    }
    groups
}
