//! Summarising a member by reading all its triples.

use std::collections::{BTreeMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use fedcore::{Context, Member, MemberError, Subquery};
use futures::TryStreamExt;
use oxrdf::Term;
use oxrdf::vocab::rdf;

use super::model::{MAX_CLASSES, PredicateSummaries, PredicateSummary, TermSummary};
use super::objects::ObjectCollector;
use super::pattern::all_triples;
use super::prefixes::PrefixSet;

#[derive(Default)]
struct TermCollector {
    /// The hashes of the distinct terms, which are enough for an estimate.
    values: HashSet<u64>,
    prefixes: PrefixSet,
    literals: bool,
}

impl TermCollector {
    fn add(&mut self, term: &Term, hasher: &RandomState) {
        self.values.insert(hasher.hash_one(term));
        self.literals |= !term.is_named_node() && !term.is_blank_node();
        if let Term::NamedNode(iri) = term {
            self.prefixes.add_iri(iri.as_str());
        }
    }

    fn finish(self) -> TermSummary {
        TermSummary {
            distinct: self.values.len() as u64,
            prefixes: self.prefixes.finish(),
            literals: self.literals,
            filter: None,
        }
    }
}

/// Collects the statistics of one predicate.
#[derive(Default)]
struct PredicateCollector {
    triples: u64,
    subjects: TermCollector,
    objects: TermCollector,
    content: ObjectCollector,
}

impl PredicateCollector {
    fn finish(self) -> PredicateSummary {
        let (subjects, objects) = (self.subjects.finish(), self.objects.finish());
        let mut summary = PredicateSummary { triples: self.triples, subjects, objects, ..PredicateSummary::default() };
        self.content.describe(&mut summary);
        summary
    }
}

/// Summarises a member from its triples. Returns `None` if it has more than `budget` of them.
pub(super) async fn summarize(
    member: &Member,
    budget: u64,
    context: &Context,
) -> Result<Option<PredicateSummaries>, MemberError> {
    let mut collectors = BTreeMap::<String, PredicateCollector>::new();
    let hasher = RandomState::new();
    let mut read = 0;
    let mut classes = BTreeMap::<String, u64>::new();
    let mut batches = member.evaluate(vec![Subquery::from_quads(&[all_triples()])], context);
    while let Some((_, batch)) = batches.try_next().await? {
        read += batch.len() as u64;
        if read > budget {
            return Ok(None);
        }
        for row in batch.rows() {
            if let [Some(subject), Some(Term::NamedNode(predicate)), Some(object)] = row {
                let collector = collectors.entry(predicate.as_str().to_owned()).or_default();
                collector.triples += 1;
                collector.subjects.add(subject, &hasher);
                collector.objects.add(object, &hasher);
                collector.content.add(object);
                if let Term::NamedNode(class) = object
                    && *predicate == rdf::TYPE
                    && classes.len() <= MAX_CLASSES
                {
                    *classes.entry(class.as_str().to_owned()).or_default() += 1;
                }
            }
        }
    }
    let mut predicates: PredicateSummaries =
        collectors.into_iter().map(|(name, collector)| (name, collector.finish())).collect();
    if let Some(types) = predicates.get_mut(rdf::TYPE.as_str()) {
        types.classes = Some(classes).filter(|classes| classes.len() <= MAX_CLASSES);
    }
    Ok(Some(predicates))
}
