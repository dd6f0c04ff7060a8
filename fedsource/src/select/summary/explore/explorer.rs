//! Counting and sampling each member.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use fedcore::algebra::any_triple;
use fedcore::{Context, Federation, Language, Member, MemberError, Notice, Probe, Subquery};
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, Term};
use spargebra::term::QuadPattern;

use super::links::{SampledMember, links};
use super::model::{ClassProfile, Exploration, MemberProfile, PredicateProfile};
use crate::select::summary::by_paging::{TripleCollector, read_triples};
use crate::select::summary::by_query::{CLASSES, run_query, subquery, text};

const PREDICATES: &str = "SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p";
const PARALLEL_MEMBERS: usize = 8;

/// The first triples of each predicate that an endpoint is asked for.
const SAMPLE_ROWS: usize = 50;

/// Only the most used predicates and classes of an endpoint are sampled.
const MOST_SAMPLED: usize = 300;
const EXAMPLES: usize = 2;
const EXAMPLE_LENGTH: usize = 120;

/// Makes an [`Exploration`]. Endpoints and databases count for themselves, and other members are read.
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Explorer {
    budget: u64,
    patience: Duration,
    skips_failures: bool,
}

impl Default for Explorer {
    fn default() -> Self {
        Self { budget: 20_000, patience: Duration::from_secs(20), skips_failures: false }
    }
}

/// The triples that have been read of one member.
#[derive(Default)]
struct Sample {
    collector: TripleCollector,
    /// The first triples of each predicate.
    triples: BTreeMap<NamedNode, Vec<[Term; 2]>>,
    /// One instance of each class.
    instances: HashMap<String, Term>,
    class_counts: BTreeMap<String, u64>,
}

/// The counts by predicate, and by class.
type Counts = [BTreeMap<String, u64>; 2];

impl Explorer {
    /// Sets how many triples are read from a remote member that cannot count. The default is 20,000.
    pub fn with_budget(self, triples: u64) -> Self {
        Self { budget: triples, ..self }
    }

    /// Sets how long a member may count before it is sampled instead. The default is 20 s.
    pub fn with_patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Sets whether a member that fails is left out, with a notice, or is an error.
    pub fn skipping_failures(self, skips_failures: bool) -> Self {
        Self { skips_failures, ..self }
    }

    /// Explores each member's default graph.
    ///
    /// # Errors
    ///
    /// Fails if a member does.
    pub async fn explore(self, federation: &Federation, context: &Context) -> Result<Exploration, MemberError> {
        let each: Vec<_> = federation.iter().map(|(_, member)| self.member(member, context)).collect();
        let found: Vec<_> = stream::iter(each).buffered(PARALLEL_MEMBERS).collect().await;
        let mut members = Vec::new();
        for outcome in found {
            members.extend(self.tolerated(outcome, context)?.flatten());
        }
        let mut all_links = Vec::new();
        for outcome in futures::future::join_all(members.iter().map(|target| links(&members, target, context))).await {
            all_links.extend(self.tolerated(outcome, context)?.unwrap_or_default());
        }
        all_links.sort_by_key(|link| (federation.find(&link.from), federation.find(&link.to)));
        Ok(Exploration { members: members.into_iter().map(|own| own.profile).collect(), links: all_links })
    }

    fn tolerated<T>(self, outcome: Result<T, MemberError>, context: &Context) -> Result<Option<T>, MemberError> {
        match outcome {
            Err(error) if self.skips_failures => {
                context.notify(Notice::MemberFailed(error));
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    async fn member<'a>(self, member: &'a Member, context: &Context) -> Result<Option<SampledMember<'a>>, MemberError> {
        if !member.description().required_inputs(&any_triple()).is_empty() {
            context
                .notify(Notice::Warning(format!("member {} needs inputs, so it cannot be explored", member.label())));
            return Ok(None);
        }
        // Any probe shows which kind of server it is.
        member.estimate(&[Probe::new(any_triple())], context).await?;
        let counts = tokio::time::timeout(self.patience, count(member, context)).await.ok().flatten();
        let mut sample = Sample::default();
        let is_whole = match &counts {
            Some(counts) => sample.add_first_triples(member, counts, context).await.map(|()| true)?,
            None => {
                let capabilities = member.capabilities();
                let budget = if capabilities.local && capabilities.language != Language::Sparql {
                    u64::MAX
                } else {
                    self.budget
                };
                read_triples(member, budget, context, |subject, predicate, object| {
                    sample.add(subject, predicate, object)
                })
                .await?
            }
        };
        Ok(Some(sample.finish(member, counts, is_whole)))
    }
}

/// `None` if the member cannot count, or fails to.
async fn count(member: &Member, context: &Context) -> Option<Counts> {
    let counts = async |query: &str| {
        let takes_it = member.capabilities().language == Language::Sparql
            && member.description().accepts(&subquery(member, query).ok()?);
        let rows = takes_it.then(|| run_query(member, query, context))?.await.ok()??;
        let named = rows.rows().filter(|row| row[0].as_ref().is_some_and(Term::is_named_node));
        named
            .map(|row| Some((text(&row[0])?.to_owned(), text(&row[1])?.parse().ok()?)))
            .collect::<Option<BTreeMap<_, _>>>()
    };
    Some([counts(PREDICATES).await?, counts(CLASSES).await?])
}

impl Sample {
    fn add(&mut self, subject: &Term, predicate: &NamedNode, object: &Term) {
        self.collector.add(subject, predicate, object);
        if self.triples.get(predicate).is_none_or(|first| first.len() < SAMPLE_ROWS) {
            self.triples.entry(predicate.clone()).or_default().push([subject.clone(), object.clone()]);
        }
        if let (Term::NamedNode(class), true) = (object, *predicate == rdf::TYPE) {
            self.instances.entry(class.as_str().to_owned()).or_insert_with(|| subject.clone());
            *self.class_counts.entry(class.as_str().to_owned()).or_default() += 1;
        }
    }

    async fn add_first_triples(
        &mut self,
        member: &Member,
        [predicates, classes]: &Counts,
        context: &Context,
    ) -> Result<(), MemberError> {
        let largest = |counts| {
            largest_first(counts).into_iter().take(MOST_SAMPLED).filter_map(|(iri, _)| NamedNode::new(iri).ok())
        };
        let wanted: Vec<(NamedNode, Option<NamedNode>)> = largest(predicates)
            .map(|predicate| (predicate, None))
            .chain(largest(classes).map(|class| (rdf::TYPE.into(), Some(class))))
            .collect();
        let first_triples = |(predicate, class): &(NamedNode, Option<NamedNode>)| {
            let object = class.clone().map_or(any_triple().object, Into::into);
            let pattern = QuadPattern { predicate: predicate.clone().into(), object, ..any_triple() };
            Subquery::from_quads(&[pattern]).with_limit(if class.is_some() { 1 } else { SAMPLE_ROWS })
        };
        for some in wanted.chunks(32) {
            let mut batches = member.evaluate(some.iter().map(first_triples).collect(), context);
            while let Some((index, batch)) = batches.try_next().await? {
                for row in batch.rows() {
                    match (row, &some[index]) {
                        ([Some(subject), Some(object)], (predicate, _)) => self.add(subject, predicate, object),
                        ([Some(subject)], (_, Some(class))) => {
                            _ = self.instances.insert(class.as_str().to_owned(), subject.clone())
                        }
                        _ => {}
                    }
                }
            }
        }
        Ok(())
    }

    fn finish(self, member: &Member, counts: Option<Counts>, is_whole: bool) -> SampledMember<'_> {
        let mut seen = self.collector.finish();
        let [predicates, classes] = counts.unwrap_or_else(|| {
            let predicates = seen.iter().map(|(iri, own)| (iri.clone(), own.triples)).collect();
            [predicates, self.class_counts]
        });
        let class = |(iri, instances): (&str, u64)| ClassProfile {
            iri: iri.to_owned(),
            instances,
            example: self.instances.get(iri).map(example),
        };
        let predicate = |(iri, triples): (&str, u64)| {
            let own = seen.remove(iri).unwrap_or_default();
            let first = self.triples.get(&NamedNode::new_unchecked(iri)).into_iter().flatten().take(EXAMPLES);
            let examples = first.map(|terms| terms.each_ref().map(example)).collect();
            PredicateProfile {
                iri: iri.to_owned(),
                triples,
                subject_prefixes: own.subjects.prefixes,
                object_prefixes: own.objects.prefixes,
                examples,
            }
        };
        let profile = MemberProfile {
            name: member.name().to_owned(),
            location: member.description().location,
            triples: predicates.values().sum(),
            sampled: !is_whole,
            classes: largest_first(&classes).into_iter().map(class).collect(),
            predicates: largest_first(&predicates).into_iter().map(predicate).collect(),
        };
        SampledMember { member, profile, triples: self.triples }
    }
}

fn largest_first(counts: &BTreeMap<String, u64>) -> Vec<(&str, u64)> {
    let mut sorted: Vec<_> = counts.iter().map(|(iri, count)| (iri.as_str(), *count)).collect();
    sorted.sort_by_key(|(_, count)| Reverse(*count));
    sorted
}

fn example(term: &Term) -> String {
    let mut text = term.to_string();
    if let Some((end, _)) = text.char_indices().nth(EXAMPLE_LENGTH).filter(|_| !term.is_named_node()) {
        text.replace_range(end.., "…");
    }
    text
}
