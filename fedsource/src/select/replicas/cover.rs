//! Choosing few members, so that joins happen where the fragments meet.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use fedcore::{Federation, Language, MemberId};
use spargebra::term::QuadPattern;

use super::catalog::Holders;

/// For each pattern, one member of each of its `pieces`. A pattern that is in several
/// conjunctions keeps the members that the first one gave it.
pub(super) fn assign<'a>(
    bgps: &'a [Vec<QuadPattern>],
    mut holder_sets: HashMap<&'a QuadPattern, Vec<Holders>>,
    federation: &Federation,
) -> HashMap<&'a QuadPattern, BTreeSet<MemberId>> {
    holder_sets.values_mut().for_each(reduce_union);
    let mut cover =
        SetCover { federation, usefulness: count_memberships(holder_sets.values().flatten()), chosen: BTreeSet::new() };
    let mut assigned = HashMap::new();
    for bgp in bgps {
        // Algorithm 3: the patterns that one member answers alone are covered together.
        let is_whole = |pattern: &&QuadPattern| holder_sets.get(pattern).is_some_and(|own| own.len() == 1);
        let whole: Vec<&QuadPattern> = bgp.iter().filter(is_whole).collect();
        let members = cover.of(whole.iter().flat_map(|pattern| &holder_sets[pattern]).collect());
        for (pattern, member) in whole.into_iter().zip(members) {
            holder_sets.insert(pattern, vec![member.into_iter().collect()]);
            assigned.insert(pattern, member.into_iter().collect());
        }
    }
    for pattern in bgps.iter().flatten() {
        let own = holder_sets.get(pattern).into_iter().flatten();
        assigned.entry(pattern).or_insert_with(|| cover.of(own.collect()).into_iter().flatten().collect());
    }
    assigned
}

/// Algorithm 2: members that hold all pieces of a pattern take the place of their union.
fn reduce_union(holder_sets: &mut Vec<Holders>) {
    let common = holder_sets.iter().cloned().reduce(|a, b| &a & &b).unwrap_or_default();
    if !common.is_empty() {
        *holder_sets = vec![common];
    }
}

struct SetCover<'a> {
    federation: &'a Federation,
    /// The pieces of the whole query that each member holds.
    usefulness: BTreeMap<MemberId, usize>,
    chosen: BTreeSet<MemberId>,
}

impl SetCover<'_> {
    /// A member of each set, by Johnson's greedy heuristic: always the one that is in the most sets.
    fn of(&mut self, sets: Vec<&Holders>) -> Vec<Option<MemberId>> {
        let mut members = vec![None; sets.len()];
        loop {
            let open = sets.iter().zip(&members).filter(|(_, member)| member.is_none()).map(|(set, _)| *set);
            let best =
                count_memberships(open).into_iter().max_by_key(|&(member, count)| (count, self.tie_breaker(member)));
            let Some((best, _)) = best else { return members };
            self.chosen.insert(best);
            for (set, member) in sets.iter().zip(&mut members) {
                *member = member.or(set.get(&best).copied());
            }
        }
    }

    /// Decides between members that cover as much.
    fn tie_breaker(&self, member: MemberId) -> impl Ord + use<> {
        let capabilities = self.federation[member].capabilities();
        let ease = (capabilities.local, capabilities.language.contains(Language::Bgp), capabilities.block_size > 1);
        (self.chosen.contains(&member), self.usefulness.get(&member).copied(), ease, Reverse(member))
    }
}

/// How many of the sets each member is in.
fn count_memberships<'a>(sets: impl Iterator<Item = &'a Holders>) -> BTreeMap<MemberId, usize> {
    let mut counts = BTreeMap::new();
    sets.flatten().for_each(|&member| *counts.entry(member).or_default() += 1);
    counts
}
