//! The rows of the smallest predicates and classes, which a summary holds so that no query has to fetch them.

use std::collections::{BTreeMap, HashMap};
use std::str::FromStr;

use fedcore::algebra::quad_variables;
use fedcore::{Batch, Lookup};
use oxrdf::vocab::rdf;
use oxrdf::{GraphName, NamedNode, NamedOrBlankNode, Quad, Term};
use spargebra::term::{NamedNodePattern, QuadPattern, TermPattern};

use super::bloom::TextHash;
use super::model::{MemberSummary, PredicateSummary, StoredRows};

/// A member's predicate or class is small up to the size for which a probe would bring the rows.
const MOST_ROWS: usize = 128;
/// A longer term is a text rather than a name, and is not kept.
const LONGEST_TERM: usize = 256;
/// The rows of all members together. Every run reads the file, so more would cost what they save.
const MOST_ROWS_IN_FILE: usize = 2000;

/// Collects the rows of one predicate or class for as long as they are few.
#[derive(Default)]
pub(super) struct RowCollector {
    rows: StoredRows,
    has_given_up: bool,
}

impl RowCollector {
    pub(super) fn add(&mut self, subject: &Term, object: &Term) {
        if self.has_given_up {
            return;
        }
        let row = [subject, object].map(Term::to_string);
        // Members send invalid IRIs too, which would not be read back.
        let is_kept = |(text, term): (&String, &Term)| {
            !term.is_blank_node() && text.len() <= LONGEST_TERM && Term::from_str(text).is_ok_and(|read| read == *term)
        };
        if self.rows.len() < MOST_ROWS && row.iter().zip([subject, object]).all(is_kept) {
            self.rows.push(row);
        } else {
            *self = Self { rows: Vec::new(), has_given_up: true };
        }
    }

    pub(super) fn finish(mut self) -> Option<StoredRows> {
        self.rows.sort_unstable();
        (!self.has_given_up).then_some(self.rows)
    }
}

/// A predicate, and for `rdf:type` maybe one of its classes.
type PatternName = (String, Option<String>);

/// Keeps the rows of the patterns that are small at every member, the smallest first, until the file is full.
/// A round of requests is saved only if no member has to be asked.
pub(super) fn keep_smallest(members: &mut [MemberSummary]) {
    let mut sizes = BTreeMap::<PatternName, usize>::new();
    let mut add = |name: PatternName, rows: Option<&StoredRows>| {
        let size = sizes.entry(name).or_default();
        *size = size.saturating_add(rows.map_or(usize::MAX, Vec::len));
    };
    for (name, predicate) in members.iter().flat_map(|member| &member.predicates) {
        add((name.clone(), None), predicate.rows.as_ref());
        for class in predicate.classes.iter().flat_map(BTreeMap::keys) {
            add((name.clone(), Some(class.clone())), predicate.class_rows.get(class));
        }
    }
    let mut by_size: Vec<(PatternName, usize)> = sizes.into_iter().collect();
    by_size.sort_by_key(|(_, size)| *size);
    let mut total = 0_usize;
    let fits = |(name, size): (PatternName, usize)| {
        total = total.saturating_add(size);
        (name, total <= MOST_ROWS_IN_FILE)
    };
    let is_kept: HashMap<PatternName, bool> = by_size.into_iter().map(fits).collect();
    let keeps = |name: &String, class: Option<&String>| is_kept.get(&(name.clone(), class.cloned())) == Some(&true);
    for (name, predicate) in members.iter_mut().flat_map(|member| &mut member.predicates) {
        predicate.rows.take_if(|_| !keeps(name, None));
        predicate.class_rows.retain(|class, _| predicate.rows.is_none() && keeps(name, Some(class)));
    }
}

/// All rows of a pattern at a member, if the summary holds them.
pub(super) fn rows_of(member: &MemberSummary, pattern: &QuadPattern) -> Option<Batch> {
    let NamedNodePattern::NamedNode(name) = &pattern.predicate else { return None };
    let stored = member.predicates.get(name.as_str())?.stored_rows(name, &pattern.object)?;
    let variables = quad_variables([pattern]);
    let lookup = Lookup::new(pattern, &variables);
    // Only the member knows which of its literals a number or a date in the query matches.
    if lookup.object().is_some_and(|object| object.is_literal() && TextHash::of(object).is_none()) {
        return None;
    }
    let mut rows = Batch::new(variables.len());
    for [subject, object] in stored {
        // A row that cannot be read leaves the pattern to the member.
        let subject = NamedOrBlankNode::from(NamedNode::from_str(subject).ok()?);
        let object = Term::from_str(object).ok().filter(|object| !object.is_blank_node())?;
        let quad = Quad::new(subject, name.clone(), object, GraphName::DefaultGraph);
        lookup.solution(quad.as_ref()).into_iter().for_each(|row| rows.push(row));
    }
    Some(rows)
}

impl PredicateSummary {
    /// Rows that include all those with this object. There must be as many as were counted.
    fn stored_rows(&self, name: &NamedNode, object: &TermPattern) -> Option<&StoredRows> {
        let (rows, count) = match (&self.rows, object) {
            (Some(rows), _) => (rows, self.triples),
            (None, TermPattern::NamedNode(class)) if *name == rdf::TYPE => {
                (self.class_rows.get(class.as_str())?, *self.classes.as_ref()?.get(class.as_str())?)
            }
            (None, _) => return None,
        };
        (rows.len() as u64 == count && rows.is_sorted_by(|a, b| a < b)).then_some(rows)
    }
}
