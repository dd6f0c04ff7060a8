//! What only a predicate's triples themselves can tell: whether another member has the same ones, which
//! objects occur, and the rows of small patterns.

use std::collections::{HashMap, HashSet};

use fedcore::{Context, Member, MemberError, Subquery};
use futures::TryStreamExt;
use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, Term};
use sha2::{Digest, Sha256};
use spargebra::term::QuadPattern;

use super::bloom::{BloomFilter, TextHash};
use super::model::{MAX_CLASSES, PredicateSummaries, PredicateSummary};
use super::pattern::all_triples;
use super::small_patterns::RowCollector;

/// A filter of more objects than this would take longer to load than it saves.
const MAX_FILTERED_OBJECTS: usize = 2000;

/// Collects the content of one predicate.
#[derive(Default)]
pub(super) struct ContentCollector {
    triples: u64,
    /// The sum of the triples' hashes, which does not depend on their order.
    hash_sum: u128,
    has_blank_nodes: bool,
    objects: HashSet<TextHash>,
    rows: RowCollector,
    class_rows: HashMap<String, RowCollector>,
}

impl ContentCollector {
    pub(super) fn add(&mut self, subject: &Term, predicate: &str, object: &Term) {
        self.triples += 1;
        self.has_blank_nodes |= subject.is_blank_node() || object.is_blank_node();
        let digest = Sha256::digest(format!("{subject} {object}"));
        self.hash_sum = self.hash_sum.wrapping_add(u128::from_be_bytes(digest.as_chunks().0[0]));
        if self.objects.len() <= MAX_FILTERED_OBJECTS {
            self.objects.extend(TextHash::of(object));
        }
        self.rows.add(subject, object);
        if let Term::NamedNode(class) = object
            && predicate == rdf::TYPE.as_str()
            && self.class_rows.len() <= MAX_CLASSES
        {
            self.class_rows.entry(class.as_str().to_owned()).or_default().add(subject, object);
        }
    }

    /// Adds the content to a summary, unless that has counted other triples.
    pub(super) fn describe(self, predicate: &mut PredicateSummary) {
        if self.triples != predicate.triples {
            return;
        }
        // Two members never share a blank node, however alike their triples look.
        predicate.digest = (!self.has_blank_nodes).then(|| format!("{:032x}", self.hash_sum));
        predicate.objects.filter = (self.objects.len() <= MAX_FILTERED_OBJECTS).then(|| BloomFilter::of(&self.objects));
        predicate.rows = self.rows.finish();
        if self.class_rows.len() <= MAX_CLASSES {
            let finished = self.class_rows.into_iter().filter_map(|(class, rows)| Some((class, rows.finish()?)));
            predicate.class_rows = finished.collect();
        }
    }
}

/// Reads and describes as many predicates as fit a budget of triples, the smallest first.
pub(super) async fn add_content(
    predicates: &mut PredicateSummaries,
    member: &Member,
    budget: u64,
    context: &Context,
) -> Result<(), MemberError> {
    let mut chosen: Vec<(&String, &mut PredicateSummary)> = predicates.iter_mut().collect();
    chosen.sort_by_key(|(_, predicate)| predicate.triples);
    let mut total = 0_u64;
    chosen.retain(|(name, predicate)| {
        total = total.saturating_add(predicate.triples);
        total <= budget && NamedNode::new(*name).is_ok()
    });
    let subquery = |(name, predicate): &(&String, &mut PredicateSummary)| {
        let pattern = QuadPattern { predicate: NamedNode::new_unchecked(*name).into(), ..all_triples() };
        // One more row shows that the data has grown since it was counted.
        Subquery::from_quads(&[pattern]).with_limit(predicate.triples as usize + 1)
    };
    let mut collectors: Vec<ContentCollector> = chosen.iter().map(|_| ContentCollector::default()).collect();
    let mut batches = member.evaluate(chosen.iter().map(subquery).collect(), context);
    while let Some((index, batch)) = batches.try_next().await? {
        for row in batch.rows() {
            if let [Some(subject), Some(object)] = row {
                collectors[index].add(subject, chosen[index].0, object);
            }
        }
    }
    for (collector, (_, predicate)) in collectors.into_iter().zip(chosen) {
        collector.describe(predicate);
    }
    Ok(())
}
