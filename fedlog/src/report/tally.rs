//! Counts equal BGPs together.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use oxrdf::Term;
use spargebra::term::TriplePattern;

use crate::model::bgp::{JoinKey, join_key, terms};
use crate::model::canonical::{NumberedTerm, connected_bgps};
use crate::model::union_find::UnionFind;
use crate::{DeducedBgp, Join, TriplePosition};

/// A count of how often each BGP occurs. Its size grows with the number of distinct BGPs.
#[derive(Debug, Clone, Default)]
pub struct Tally {
    /// The BGPs by their patterns. The `patterns` field of each value is empty, having been moved
    /// into the key.
    bgps: IndexMap<Vec<TriplePattern>, DeducedBgp>,
    capacity: Option<usize>,
    dropped: u64,
}

impl Tally {
    /// Creates an empty tally.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps at most this many distinct BGPs. When there are more, the rarer half is dropped, so the
    /// count of a BGP that comes again later is too low. By default all are kept.
    #[must_use]
    pub fn with_capacity(mut self, bgps: usize) -> Self {
        self.capacity = Some(bgps);
        self
    }

    /// Returns how many BGPs were dropped to stay within the capacity.
    pub fn dropped(&self) -> u64 {
        self.dropped
    }

    fn drop_rare(&mut self) {
        let Some(capacity) = self.capacity.filter(|capacity| self.bgps.len() > *capacity) else { return };
        let kept = capacity.div_ceil(2);
        self.dropped += (self.bgps.len() - kept) as u64;
        self.bgps.sort_by(|_, a, _, b| b.count.cmp(&a.count));
        self.bgps.truncate(kept);
    }

    /// Counts a BGP. Among equal BGPs, the first one determines the joins, and the confidences are
    /// averaged.
    pub fn add(&mut self, mut bgp: DeducedBgp) {
        let patterns = std::mem::take(&mut bgp.patterns);
        let Some(known) = self.bgps.get_mut(&patterns) else {
            self.bgps.insert(patterns, bgp);
            self.drop_rare();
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

    /// Removes the joins that were seen fewer than `support` times in all BGPs together, and counts
    /// the remaining parts. This separates queries that merely ran at the same time, since they
    /// seldom do so again.
    #[must_use]
    pub fn pruned(self, support: u64) -> Self {
        if support <= 1 {
            return self;
        }
        let mut pruned = Self { dropped: self.dropped, ..Self::new() };
        let bgps = self.into_bgps();
        let key = |bgp: &DeducedBgp, join: &Join| join_key(&bgp.patterns, [join.from, join.to]);
        let mut seen: HashMap<JoinKey, u64> = HashMap::new();
        for bgp in &bgps {
            for key in bgp.joins.iter().map(|join| key(bgp, join)).collect::<HashSet<_>>() {
                *seen.entry(key).or_default() += bgp.count;
            }
        }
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

    /// Returns the BGPs, the most frequent first, and among those the largest.
    pub fn into_bgps(self) -> Vec<DeducedBgp> {
        let mut bgps: Vec<DeducedBgp> =
            self.bgps.into_iter().map(|(patterns, bgp)| DeducedBgp { patterns, ..bgp }).collect();
        bgps.sort_by_key(|bgp| Reverse((bgp.count, bgp.patterns.len())));
        bgps
    }
}

impl Extend<DeducedBgp> for Tally {
    fn extend<I: IntoIterator<Item = DeducedBgp>>(&mut self, bgps: I) {
        bgps.into_iter().for_each(|bgp| self.add(bgp));
    }
}

/// Returns the connected parts of a BGP when only these joins connect its variables.
fn pieces(bgp: &DeducedBgp, joins: &[Join]) -> impl Iterator<Item = DeducedBgp> {
    let patterns: Vec<_> = bgp.patterns.iter().map(terms).collect();
    // A variable that occurs twice in one pattern is identified by its first position there.
    let place = |(index, position): (usize, TriplePosition)| {
        let pattern = &patterns[index];
        3 * index + pattern.iter().position(|term| *term == pattern[position as usize]).unwrap_or_default()
    };
    let mut variables = UnionFind::default();
    for join in joins {
        variables.unite(place(join.from), place(join.to));
    }
    let mut item =
        |index: usize, position: TriplePosition| match Term::try_from(patterns[index][position as usize].clone()) {
            Ok(term) => NumberedTerm::Constant(term),
            Err(()) => NumberedTerm::Variable(variables.find(place((index, position)))),
        };
    let items: Vec<_> =
        (0..patterns.len()).map(|index| TriplePosition::ALL.map(|position| item(index, position))).collect();
    connected_bgps(&items, joins).into_iter().map(|(piece, _)| DeducedBgp {
        count: bgp.count,
        providers: bgp.providers.clone(),
        clients: bgp.clients.clone(),
        ..piece
    })
}
