//! The terms of one query, as small integers.

use std::hash::BuildHasher;

use hashbrown::hash_table::Entry;
use hashbrown::{DefaultHashBuilder, HashTable};
use oxrdf::{BlankNode, Term};

use crate::error::Result;
use fedcore::{MemoryBudget, Reservation};

/// A term of the running query.
pub(crate) type Id = u32;

/// The id of no term.
pub(crate) const UNBOUND: Id = 0;

pub(crate) struct Terms {
    terms: Vec<Term>,
    /// Ids with their terms' hashes, so that growing the table reads no term.
    ids: HashTable<(Id, u32)>,
    hasher: DefaultHashBuilder,
    memory: Reservation,
}

impl Terms {
    pub(crate) fn new(budget: &MemoryBudget) -> Self {
        Self {
            terms: Vec::new(),
            ids: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            memory: budget.reserve(),
        }
    }

    pub(crate) fn intern(&mut self, term: Option<Term>) -> Result<Id> {
        let Some(term) = term else { return Ok(UNBOUND) };
        let hash = self.hasher.hash_one(&term) as u32;
        let widened = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let terms = &mut self.terms;
        let is_same = |&(id, known): &(Id, u32)| known == hash && terms[id as usize - 1] == term;
        match self.ids.entry(widened(hash), is_same, |&(_, hash)| widened(hash)) {
            Entry::Occupied(entry) => Ok(entry.get().0),
            Entry::Vacant(entry) => {
                // Running out of ids is running out of memory.
                let id = Id::try_from(terms.len() + 1).ok();
                self.memory.add(id.map_or(usize::MAX / 2, |_| weight(&term)))?;
                terms.push(term);
                Ok(entry.insert((id.unwrap_or(Id::MAX), hash)).get().0)
            }
        }
    }

    pub(crate) fn get(&self, id: Id) -> Option<&Term> {
        self.terms.get((id as usize).checked_sub(1)?)
    }
}

fn weight(term: &Term) -> usize {
    let text = match term {
        Term::NamedNode(iri) => iri.as_str().len(),
        Term::BlankNode(node) => node.as_str().len(),
        Term::Literal(literal) => literal.value().len() + literal.datatype().as_str().len(),
    };
    text + 2 * size_of::<Term>()
}

/// Where the label of a blank node has its meaning. Inside a query, it is part of the label.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    /// In all answers of the member or service with this number.
    Link(usize),
    /// In the answer with this number alone.
    Answer(u64),
}

impl Origin {
    pub(crate) fn qualify(self, node: &BlankNode) -> BlankNode {
        BlankNode::new_unchecked(match self {
            Self::Link(number) => format!("m{number}_{}", node.as_str()),
            Self::Answer(number) => format!("r{number}_{}", node.as_str()),
        })
    }

    /// The node as a link's source labels it, if it is from there.
    pub(crate) fn unqualify(node: &BlankNode, link: usize) -> Option<BlankNode> {
        let (number, label) = node.as_str().strip_prefix('m')?.split_once('_')?;
        (number.parse() == Ok(link)).then(|| BlankNode::new_unchecked(label))
    }
}
