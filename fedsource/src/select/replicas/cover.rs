//! Chooses few members for a query, so that joins can run at a member that holds both sides.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use fedcore::{Federation, Language, MemberId};
use spargebra::term::QuadPattern;

use super::catalog::Holders;

/// Chooses, for each pattern, one member from each of its `holder_sets`. A pattern that occurs in
/// several basic graph patterns keeps the members that it got in the first.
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
        // As in Fedra's algorithm 3, the patterns that a single member can answer are covered together.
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

/// If some members hold all the fragments of a pattern, replaces the union by those members, as in
/// Fedra's algorithm 2.
fn reduce_union(holder_sets: &mut Vec<Holders>) {
    let common = holder_sets.iter().cloned().reduce(|a, b| &a & &b).unwrap_or_default();
    if !common.is_empty() {
        *holder_sets = vec![common];
    }
}

struct SetCover<'a> {
    federation: &'a Federation,
    /// For each member, how many of the fragments that the whole query needs it holds.
    usefulness: BTreeMap<MemberId, usize>,
    chosen: BTreeSet<MemberId>,
}

impl SetCover<'_> {
    /// Picks a member from each set by Johnson's greedy heuristic, which always takes the member that is
    /// in the most uncovered sets.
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

    /// Ranks members that cover equally many sets. The greatest value wins.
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
