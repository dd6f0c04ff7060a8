//! Which objects a predicate has, which only its triples themselves can tell.

use std::collections::HashSet;

use fedcore::algebra::any_triple;
use fedcore::{Context, Member, MemberError, Subquery};
use futures::TryStreamExt;
use oxrdf::{NamedNode, Term};
use spargebra::term::QuadPattern;

use super::bloom::{BloomFilter, TextHash};
use super::model::{PredicateSummaries, PredicateSummary};

/// A filter of more objects than this would take longer to load than it saves.
const MAX_FILTERED_OBJECTS: usize = 2000;

/// Collects the objects of one predicate.
#[derive(Default)]
pub(super) struct ObjectCollector {
    triples: u64,
    objects: HashSet<TextHash>,
}

impl ObjectCollector {
    pub(super) fn add(&mut self, object: &Term) {
        self.triples += 1;
        if self.objects.len() <= MAX_FILTERED_OBJECTS {
            self.objects.extend(TextHash::of(object));
        }
    }

    /// Adds their filter to a summary, unless that has counted other triples.
    pub(super) fn describe(self, predicate: &mut PredicateSummary) {
        if self.triples == predicate.triples && self.objects.len() <= MAX_FILTERED_OBJECTS {
            predicate.objects.filter = Some(BloomFilter::of(&self.objects));
        }
    }
}

/// Reads and describes as many predicates as fit a budget of triples, the smallest first.
pub(super) async fn add_filters(
    predicates: &mut PredicateSummaries,
    member: &Member,
    budget: u64,
    context: &Context,
) -> Result<(), MemberError> {
    let mut chosen: Vec<(&String, &mut PredicateSummary)> = predicates.iter_mut().collect();
    chosen.sort_by_key(|(_, predicate)| predicate.triples);
    let mut total = 0_u64;
    chosen.retain(|(name, predicate)| {
        if predicate.objects.distinct > MAX_FILTERED_OBJECTS as u64 {
            return false;
        }
        total = total.saturating_add(predicate.triples);
        total <= budget && NamedNode::new(*name).is_ok()
    });
    let subquery = |(name, predicate): &(&String, &mut PredicateSummary)| {
        let pattern = QuadPattern { predicate: NamedNode::new_unchecked(*name).into(), ..any_triple() };
        // One more row shows that the data has grown since it was counted.
        Subquery::from_quads(&[pattern]).with_limit(predicate.triples as usize + 1)
    };
    let mut collectors: Vec<ObjectCollector> = chosen.iter().map(|_| ObjectCollector::default()).collect();
    let mut batches = member.evaluate(chosen.iter().map(subquery).collect(), context);
    while let Some((index, batch)) = batches.try_next().await? {
        for row in batch.rows() {
            if let [_, Some(object)] = row {
                collectors[index].add(object);
            }
        }
    }
    for (collector, (_, predicate)) in collectors.into_iter().zip(chosen) {
        collector.describe(predicate);
    }
    Ok(())
}
