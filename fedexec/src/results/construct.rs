//! The template of CONSTRUCT.

use std::collections::HashMap;

use fedcore::Reservation;
use fedcore::rdf12::{nested_pattern, pattern_parts, triple_term};
use hashbrown::HashSet;
use oxrdf::{BlankNode, Term, Triple, Variable};
use spargebra::term::{TermPattern, TriplePattern};

use crate::error::Result;
use crate::rows::{Table, TermDictionary, TermId, TermStore, UNBOUND};

enum TemplateTerm {
    Column(usize),
    Term(TermId),
    /// A blank node that is new for each row.
    Fresh(BlankNode),
    Triple(Box<[Self; 3]>),
}

/// The new blank nodes of one row, by their labels in the template.
type FreshNodes<'a> = HashMap<&'a BlankNode, BlankNode>;

impl TemplateTerm {
    fn new(term: TermPattern, columns: &[Variable], store: &TermStore) -> Result<Self> {
        Ok(match term {
            TermPattern::Variable(name) => {
                columns.iter().position(|c| *c == name).map_or(Self::Term(UNBOUND), Self::Column)
            }
            TermPattern::BlankNode(label) => Self::Fresh(label),
            _ if let Some(triple) = nested_pattern(&term) => {
                Self::Triple(Self::of_triple(triple, columns, store)?.into())
            }
            constant => Self::Term(store.terms().intern(Term::try_from(constant).ok())?),
        })
    }

    fn of_triple(triple: &TriplePattern, columns: &[Variable], store: &TermStore) -> Result<[Self; 3]> {
        let [subject, predicate, object] = pattern_parts(triple).map(|part| Self::new(part, columns, store));
        Ok([subject?, predicate?, object?])
    }

    fn has_fresh_node(&self) -> bool {
        match self {
            Self::Triple(parts) => parts.iter().any(Self::has_fresh_node),
            _ => matches!(self, Self::Fresh(_)),
        }
    }

    fn term<'a>(&'a self, row: &[TermId], terms: &TermDictionary, fresh: &mut FreshNodes<'a>) -> Option<Term> {
        match self {
            Self::Column(column) => terms.get(row[*column]).cloned(),
            Self::Term(id) => terms.get(*id).cloned(),
            Self::Fresh(label) => Some(fresh.entry(label).or_default().clone().into()),
            Self::Triple(parts) => {
                let [subject, predicate, object] = parts.each_ref().map(|part| part.term(row, terms, fresh));
                triple_term([subject?, predicate?, object?])
            }
        }
    }

    /// The id of a term that has no fresh node.
    fn id(&self, row: &[TermId], terms: &mut TermDictionary) -> Result<TermId> {
        match self {
            Self::Column(column) => Ok(row[*column]),
            Self::Term(id) => Ok(*id),
            _ => terms.intern(self.term(row, terms, &mut FreshNodes::new())),
        }
    }
}

pub(crate) struct Template {
    triples: Vec<[TemplateTerm; 3]>,
    made: HashSet<[TermId; 3]>,
    memory: Reservation,
}

impl Template {
    /// A template for tables with these columns.
    pub(crate) fn new(triples: &[TriplePattern], columns: &[Variable], store: &TermStore) -> Result<Self> {
        let mut seen = HashSet::new();
        let triples = triples.iter().filter(|triple| seen.insert(*triple));
        let triples = triples.map(|triple| TemplateTerm::of_triple(triple, columns, store));
        Ok(Self { triples: triples.collect::<Result<_>>()?, made: HashSet::new(), memory: store.budget.reserve() })
    }

    /// The valid triples that the rows give, and that no row has given before.
    pub(crate) fn fill(&mut self, table: &Table, terms: &mut TermDictionary) -> Result<Vec<Triple>> {
        let (mut triples, before) = (Vec::new(), self.made.len());
        for row in table.rows() {
            let (mut fresh, first) = (FreshNodes::new(), triples.len());
            for slots in &self.triples {
                let has_fresh = slots.iter().any(TemplateTerm::has_fresh_node);
                if !has_fresh {
                    let [subject, predicate, object] = slots.each_ref().map(|slot| slot.id(row, terms));
                    if !self.made.insert([subject?, predicate?, object?]) {
                        continue;
                    }
                }
                let parts = slots.each_ref().map(|slot| slot.term(row, terms, &mut fresh));
                let [Some(subject), Some(predicate), Some(object)] = parts else { continue };
                let triple = Triple::from_terms(subject, predicate, object).ok();
                triples.extend(triple.filter(|triple| !has_fresh || !triples[first..].contains(triple)));
            }
        }
        self.memory.add_rows(self.made.len() - before, 3)?;
        Ok(triples)
    }
}
