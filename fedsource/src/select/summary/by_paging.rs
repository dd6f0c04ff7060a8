//! Summarising a member by reading all its triples.

use std::collections::{BTreeMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use fedcore::algebra::any_triple;
use fedcore::{Context, Member, MemberError, Subquery};
use futures::TryStreamExt;
use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, Term};

use super::model::{MAX_CLASSES, PredicateSummaries, PredicateSummary, TermSummary};
use super::objects::ObjectCollector;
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

/// Collects the statistics of the triples that it is shown.
#[derive(Default)]
pub(super) struct TripleCollector {
    predicates: BTreeMap<String, PredicateCollector>,
    classes: BTreeMap<String, u64>,
    hasher: RandomState,
}

impl TripleCollector {
    pub(super) fn add(&mut self, subject: &Term, predicate: &NamedNode, object: &Term) {
        let collector = self.predicates.entry(predicate.as_str().to_owned()).or_default();
        collector.triples += 1;
        collector.subjects.add(subject, &self.hasher);
        collector.objects.add(object, &self.hasher);
        collector.content.add(object);
        if let Term::NamedNode(class) = object
            && *predicate == rdf::TYPE
            && self.classes.len() <= MAX_CLASSES
        {
            *self.classes.entry(class.as_str().to_owned()).or_default() += 1;
        }
    }

    pub(super) fn finish(self) -> PredicateSummaries {
        let mut predicates: PredicateSummaries =
            self.predicates.into_iter().map(|(name, collector)| (name, collector.finish())).collect();
        if let Some(types) = predicates.get_mut(rdf::TYPE.as_str()) {
            types.classes = Some(self.classes).filter(|classes| classes.len() <= MAX_CLASSES);
        }
        predicates
    }
}

/// Shows a member's triples to `visit`, and returns whether they were no more than `budget`, and so all were read.
pub(super) async fn read_triples(
    member: &Member,
    budget: u64,
    context: &Context,
    mut visit: impl FnMut(&Term, &NamedNode, &Term),
) -> Result<bool, MemberError> {
    let mut subquery = Subquery::from_quads(&[any_triple()]);
    subquery.limit = usize::try_from(budget).ok().and_then(|budget| budget.checked_add(1));
    let (mut batches, mut read) = (member.evaluate(vec![subquery], context), 0);
    while let Some((_, batch)) = batches.try_next().await? {
        for row in batch.rows() {
            read += 1;
            if read > budget {
                return Ok(false);
            }
            if let [Some(subject), Some(Term::NamedNode(predicate)), Some(object)] = row {
                visit(subject, predicate, object);
            }
        }
    }
    Ok(true)
}

/// Summarises a member from its triples. Returns `None` if it has more than `budget` of them.
pub(super) async fn summarize(
    member: &Member,
    budget: u64,
    context: &Context,
) -> Result<Option<PredicateSummaries>, MemberError> {
    let mut collector = TripleCollector::default();
    let is_whole =
        read_triples(member, budget, context, |subject, predicate, object| collector.add(subject, predicate, object))
            .await?;
    Ok(is_whole.then(|| collector.finish()))
}
