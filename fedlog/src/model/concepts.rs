//! FETA's concept check: two variables join only if their values are of similar classes.

use std::collections::{HashMap, HashSet};

use fedcore::{Context, Source, SourceError, Subquery};
use futures::TryStreamExt;
use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{NamedNodeRef, TermRef, TripleRef, Variable};
use spargebra::algebra::GraphPattern;
use spargebra::term::TriplePattern;

use crate::model::subquery::TermFingerprint;

const SAME_AS: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("http://www.w3.org/2002/07/owl#sameAs");
const EQUIVALENT: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("http://www.w3.org/2002/07/owl#equivalentClass");

/// The classes of resources, and which classes are similar.
#[derive(Debug, Clone, Default)]
pub struct Concepts {
    classes: HashMap<TermFingerprint, Vec<TermFingerprint>>,
    /// For each class, its direct superclasses and equivalent classes.
    alike: HashMap<TermFingerprint, Vec<TermFingerprint>>,
}

impl Concepts {
    /// Creates an empty set of concepts, with which every join passes the check.
    pub fn new() -> Self {
        Self::default()
    }

    /// Learns from a triple with `rdf:type`, `rdfs:subClassOf`, `owl:equivalentClass` or
    /// `owl:sameAs`, and ignores any other.
    pub fn insert(&mut self, triple: TripleRef<'_>) {
        self.relate(triple.subject.into(), triple.predicate, triple.object);
    }

    /// Loads all triples of a source that [`insert`](Self::insert) would use.
    ///
    /// # Errors
    ///
    /// Fails if the source fails.
    pub async fn load(&mut self, source: &dyn Source, context: &Context) -> Result<(), SourceError> {
        let [subject, object] = ["s", "o"].map(Variable::new_unchecked);
        for predicate in [rdf::TYPE, rdfs::SUB_CLASS_OF, EQUIVALENT, SAME_AS] {
            let pattern = TriplePattern {
                subject: subject.clone().into(),
                predicate: predicate.into_owned().into(),
                object: object.clone().into(),
            };
            let columns = vec![subject.clone(), object.clone()];
            let mut batches =
                source.evaluate(Subquery::new(GraphPattern::Bgp { patterns: vec![pattern] }, columns), context);
            while let Some(batch) = batches.try_next().await? {
                for row in batch.rows() {
                    if let [Some(subject), Some(object)] = row {
                        self.relate(subject.as_ref(), predicate, object.as_ref());
                    }
                }
            }
        }
        Ok(())
    }

    fn relate(&mut self, subject: TermRef<'_>, predicate: NamedNodeRef<'_>, object: TermRef<'_>) {
        let table = match predicate {
            rdf::TYPE => &mut self.classes,
            rdfs::SUB_CLASS_OF | EQUIVALENT | SAME_AS => &mut self.alike,
            _ => return,
        };
        table.entry(TermFingerprint::of(subject)).or_default().push(TermFingerprint::of(object));
    }

    /// Returns the classes that at least half of the typed values have. Direct superclasses and
    /// equivalent classes count too.
    pub(crate) fn of(&self, values: impl Iterator<Item = TermFingerprint>) -> HashSet<TermFingerprint> {
        let mut typed = 0;
        let mut counts = HashMap::<TermFingerprint, usize>::new();
        for classes in values.filter_map(|value| self.classes.get(&value)) {
            typed += 1;
            let alike = classes.iter().filter_map(|class| self.alike.get(class)).flatten();
            for class in classes.iter().chain(alike).collect::<HashSet<_>>() {
                *counts.entry(*class).or_default() += 1;
            }
        }
        counts.into_iter().filter(|(_, count)| 2 * count >= typed).map(|(class, _)| class).collect()
    }
}
