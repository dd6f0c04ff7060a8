//! A summary as a stage of one's own reads it.

use fedcore::{IriPrefixes, Member};

use super::model::{Summary, TermSummary, key};

/// What a summary says of one predicate at one member.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PredicateContents<'a> {
    /// The predicate's IRI.
    pub iri: &'a str,
    /// The number of its triples.
    pub triples: u64,
    /// Its subjects.
    pub subjects: TermContents,
    /// Its objects.
    pub objects: TermContents,
    /// For `rdf:type`, each class with the number of its instances, unless there are too many.
    pub classes: Option<Vec<(&'a str, u64)>>,
}

/// The subjects, or the objects, of a predicate.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TermContents {
    /// The number of distinct terms, if it is known.
    pub distinct: Option<u64>,
    /// A set that holds them all, but for blank nodes.
    pub prefixes: IriPrefixes,
}

impl Summary {
    /// Returns all predicates of a member's default graph, or `None` if the summary does not [cover](Self::covers) it.
    pub fn predicates(&self, member: &Member) -> Option<Vec<PredicateContents<'_>>> {
        let entry = self.members.iter().find(|entry| entry.complete && entry.key() == key(member))?;
        let terms = |own: &TermSummary| TermContents {
            distinct: (own.distinct > 0).then_some(own.distinct),
            prefixes: IriPrefixes::new(own.prefixes.clone(), own.literals),
        };
        let predicates = entry.predicates.iter().map(|(iri, own)| PredicateContents {
            iri,
            triples: own.triples,
            subjects: terms(&own.subjects),
            objects: terms(&own.objects),
            classes: own
                .classes
                .as_ref()
                .map(|all| all.iter().map(|(class, count)| (class.as_str(), *count)).collect()),
        });
        Some(predicates.collect())
    }
}
