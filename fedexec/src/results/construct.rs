//! The template of CONSTRUCT.

use std::collections::HashMap;

use fedcore::Reservation;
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
}

pub(crate) struct Template {
    triples: Vec<[TemplateTerm; 3]>,
    made: HashSet<[TermId; 3]>,
    memory: Reservation,
}

impl Template {
    /// A template for tables with these columns.
    pub(crate) fn new(triples: &[TriplePattern], columns: &[Variable], store: &TermStore) -> Result<Self> {
        let slot = |term: TermPattern| match term {
            TermPattern::Variable(name) => {
                Ok(columns.iter().position(|c| *c == name).map_or(TemplateTerm::Term(UNBOUND), TemplateTerm::Column))
            }
            TermPattern::BlankNode(label) => Ok(TemplateTerm::Fresh(label)),
            constant => store.terms().intern(Term::try_from(constant).ok()).map(TemplateTerm::Term),
        };
        let mut seen = HashSet::new();
        let triples = triples.iter().filter(|triple| seen.insert(*triple)).cloned();
        let triples = triples.map(|t| Ok([slot(t.subject)?, slot(t.predicate.into())?, slot(t.object)?]));
        Ok(Self { triples: triples.collect::<Result<_>>()?, made: HashSet::new(), memory: store.budget.reserve() })
    }

    /// The valid triples that the rows give, and that no row has given before.
    pub(crate) fn fill(&mut self, table: &Table, terms: &TermDictionary) -> Result<Vec<Triple>> {
        let (mut triples, before) = (Vec::new(), self.made.len());
        for row in table.rows() {
            let (mut fresh, first) = (HashMap::<&BlankNode, BlankNode>::new(), triples.len());
            for slots in &self.triples {
                let ids = slots.each_ref().map(|slot| match slot {
                    TemplateTerm::Column(column) => row[*column],
                    TemplateTerm::Term(id) => *id,
                    TemplateTerm::Fresh(_) => UNBOUND,
                });
                let has_fresh = slots.iter().any(|slot| matches!(slot, TemplateTerm::Fresh(_)));
                if !has_fresh && !self.made.insert(ids) {
                    continue;
                }
                let parts = [0, 1, 2].map(|at| match &slots[at] {
                    TemplateTerm::Fresh(label) => Some(fresh.entry(label).or_default().clone().into()),
                    _ => terms.get(ids[at]).cloned(),
                });
                let [Some(subject), Some(predicate), Some(object)] = parts else { continue };
                let triple = Triple::from_terms(subject, predicate, object).ok();
                triples.extend(triple.filter(|triple| !has_fresh || !triples[first..].contains(triple)));
            }
        }
        self.memory.add_rows(self.made.len() - before, 3)?;
        Ok(triples)
    }
}
