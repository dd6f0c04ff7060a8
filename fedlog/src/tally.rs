//! Counts equal BGPs together.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use oxrdf::Term;
use spargebra::term::TriplePattern;

use crate::bgp::{JoinKey, join_key, terms};
use crate::canonical::{Item, connected_bgps};
use crate::partition::Partition;
use crate::{Bgp, Join, Position};

/// BGPs with their counts. It grows with the number of different ones.
#[derive(Debug, Clone, Default)]
pub struct Tally {
    /// The patterns are moved into the key.
    bgps: IndexMap<Vec<TriplePattern>, Bgp>,
}

impl Tally {
    /// No BGPs yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Counts a BGP. Of equal ones, the first gives the joins, and their confidences are averaged.
    pub fn add(&mut self, mut bgp: Bgp) {
        let patterns = std::mem::take(&mut bgp.patterns);
        let Some(known) = self.bgps.get_mut(&patterns) else {
            self.bgps.insert(patterns, bgp);
            return;
        };
        known.count += bgp.count;
        for join in &mut known.joins {
            if let Some(same) =
                bgp.joins.iter().find(|new| (new.from, new.to, new.kind) == (join.from, join.to, join.kind))
            {
                join.confidence += (same.confidence - join.confidence) * bgp.count as f64 / known.count as f64;
            }
        }
        known.providers.extend(bgp.providers);
        known.clients.extend(bgp.clients);
    }

    /// Cuts the joins that were seen fewer than `support` times in all BGPs together, and counts
    /// the pieces. Queries that merely ran at the same time seldom do so again.
    #[must_use]
    pub fn pruned(self, support: u64) -> Self {
        let bgps = self.into_bgps();
        let key = |bgp: &Bgp, join: &Join| join_key(&bgp.patterns, [join.from, join.to]);
        let mut seen: HashMap<JoinKey, u64> = HashMap::new();
        for bgp in &bgps {
            for key in bgp.joins.iter().map(|join| key(bgp, join)).collect::<HashSet<_>>() {
                *seen.entry(key).or_default() += bgp.count;
            }
        }
        let mut pruned = Self::new();
        for bgp in bgps {
            let kept: Vec<Join> = bgp.joins.iter().filter(|join| seen[&key(&bgp, join)] >= support).copied().collect();
            if kept.len() == bgp.joins.len() {
                pruned.add(bgp);
            } else {
                pruned.extend(pieces(&bgp, &kept));
            }
        }
        pruned
    }

    /// The BGPs, the most frequent first, and among those the largest.
    pub fn into_bgps(self) -> Vec<Bgp> {
        let mut bgps: Vec<Bgp> = self.bgps.into_iter().map(|(patterns, bgp)| Bgp { patterns, ..bgp }).collect();
        bgps.sort_by_key(|bgp| Reverse((bgp.count, bgp.patterns.len())));
        bgps
    }
}

impl Extend<Bgp> for Tally {
    fn extend<I: IntoIterator<Item = Bgp>>(&mut self, bgps: I) {
        bgps.into_iter().for_each(|bgp| self.add(bgp));
    }
}

/// What is left of a BGP if only these joins tie its variables.
fn pieces(bgp: &Bgp, joins: &[Join]) -> impl Iterator<Item = Bgp> {
    let patterns: Vec<_> = bgp.patterns.iter().map(terms).collect();
    // A variable that one pattern repeats is known by its first place there.
    let place = |(index, position): (usize, Position)| {
        let pattern = &patterns[index];
        3 * index + pattern.iter().position(|term| *term == pattern[position as usize]).unwrap_or_default()
    };
    let mut variables = Partition::default();
    for join in joins {
        variables.unite(place(join.from), place(join.to));
    }
    let mut item = |index: usize, position: Position| match Term::try_from(patterns[index][position as usize].clone()) {
        Ok(term) => Item::Constant(term),
        Err(()) => Item::Variable(variables.find(place((index, position)))),
    };
    let items: Vec<_> = (0..patterns.len()).map(|index| Position::ALL.map(|position| item(index, position))).collect();
    connected_bgps(&items, joins).into_iter().map(|(piece, _)| Bgp {
        count: bgp.count,
        providers: bgp.providers.clone(),
        clients: bgp.clients.clone(),
        ..piece
    })
}
