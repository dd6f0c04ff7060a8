//! The terms of one query, as small integers.

use std::hash::BuildHasher;
use std::hint::black_box;

use fedcore::{MemoryBudget, Reservation};
use hashbrown::hash_table::Entry;
use hashbrown::{DefaultHashBuilder, HashTable};
use oxrdf::Term;

use super::leased::{LeasedTerms, TermLease};
use crate::error::Result;

/// A term of the running query.
pub type TermId = u32;

/// The id of no term.
pub const UNBOUND: TermId = 0;

/// The ids from here on are those of leased terms.
const FIRST_LEASED: usize = 1 << 31;

/// Freeing so many terms takes milliseconds, which another thread spends instead of the reader of the answer.
const MANY_TERMS: usize = 50_000;

/// Gives each term of a query a small integer, so that rows are cheap to copy, hash and compare.
pub struct TermDictionary {
    terms: Vec<Term>,
    /// Ids with their terms' hashes, so that growing the table reads no term.
    ids: HashTable<(TermId, u32)>,
    hasher: DefaultHashBuilder,
    memory: Reservation,
    leased: LeasedTerms,
}

impl TermDictionary {
    pub(super) fn new(budget: &MemoryBudget) -> Self {
        Self {
            terms: Vec::new(),
            ids: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            memory: budget.reserve(),
            leased: LeasedTerms::new(budget),
        }
    }

    /// The id of a term, which is added if it is new. `None` gives [`UNBOUND`].
    ///
    /// # Errors
    ///
    /// If the memory budget has no room for it.
    pub fn intern(&mut self, term: Option<Term>) -> Result<TermId> {
        term.map_or(Ok(UNBOUND), |term| self.intern_hashed(self.hash(&term), term))
    }

    /// A new id for a term that is kept only as long as the lease. `None` gives [`UNBOUND`].
    ///
    /// # Errors
    ///
    /// If the memory budget has no room for it.
    pub fn lend(&mut self, lease: &TermLease, term: Option<Term>) -> Result<TermId> {
        let Some(term) = term else { return Ok(UNBOUND) };
        let bytes = weight(&term);
        // The leased terms are those of a few tables, so their indexes are far fewer than the ids.
        Ok((FIRST_LEASED + self.leased.add(lease, term, bytes)?) as TermId)
    }

    /// The ids of many terms. A large dictionary does not fit the processor's cache, so all their
    /// places in it are looked up first, in a loop so short that the loads overlap.
    pub(super) fn intern_all(&mut self, terms: Vec<Option<Term>>) -> Result<Vec<TermId>> {
        let hashes: Vec<u32> = terms.iter().map(|term| term.as_ref().map_or(0, |term| self.hash(term))).collect();
        let likely_id = |&hash: &u32| self.ids.find(widened(hash), |&(_, known)| known == hash).map(|&(id, _)| id);
        let likely_ids: Vec<Option<TermId>> = hashes.iter().map(likely_id).collect();
        self.preload(likely_ids.iter().flatten().copied());
        let is_known = |(term, id): (&Option<Term>, Option<TermId>)| id.filter(|&id| self.get(id) == term.as_ref());
        let known_ids: Vec<Option<TermId>> = terms.iter().zip(likely_ids).map(is_known).collect();
        let id = |((term, hash), known_id): ((Option<Term>, u32), Option<TermId>)| match (term, known_id) {
            (None, _) => Ok(UNBOUND),
            (_, Some(id)) => Ok(id),
            (Some(term), None) => self.intern_hashed(hash, term),
        };
        terms.into_iter().zip(hashes).zip(known_ids).map(id).collect()
    }

    /// Brings terms into the processor's cache before they are copied or compared. Reading one takes two
    /// loads from memory, and the loads for different terms overlap only in loops as short as these.
    pub(crate) fn preload(&self, ids: impl Iterator<Item = TermId>) {
        let texts: Vec<&str> = ids.filter_map(|id| self.get(id)).map(fedcore::term_text).collect();
        black_box(texts.iter().filter_map(|text| text.bytes().last()).max());
    }

    fn hash(&self, term: &Term) -> u32 {
        self.hasher.hash_one(term) as u32
    }

    fn intern_hashed(&mut self, hash: u32, term: Term) -> Result<TermId> {
        let terms = &mut self.terms;
        let is_same = |&(id, known): &(TermId, u32)| known == hash && terms[id as usize - 1] == term;
        match self.ids.entry(widened(hash), is_same, |&(_, hash)| widened(hash)) {
            Entry::Occupied(entry) => Ok(entry.get().0),
            Entry::Vacant(entry) => {
                // Running out of ids is running out of memory.
                let id = Some(terms.len() + 1).filter(|&id| id < FIRST_LEASED).map(|id| id as TermId);
                self.memory.add(id.map_or(usize::MAX / 2, |_| weight(&term)))?;
                terms.push(term);
                Ok(entry.insert((id.unwrap_or(TermId::MAX), hash)).get().0)
            }
        }
    }

    /// The term with this id; `None` for [`UNBOUND`].
    pub fn get(&self, id: TermId) -> Option<&Term> {
        match (id as usize).checked_sub(FIRST_LEASED) {
            Some(index) => self.leased.get(index),
            None => self.terms.get((id as usize).checked_sub(1)?),
        }
    }

    /// Whether the term with this id is a blank node, or a triple term with one.
    pub fn has_blank_node(&self, id: TermId) -> bool {
        self.get(id).is_some_and(fedcore::rdf12::has_blank_node)
    }
}

impl Drop for TermDictionary {
    fn drop(&mut self) {
        if self.terms.len() >= MANY_TERMS
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            let terms = std::mem::take(&mut self.terms);
            runtime.spawn_blocking(move || drop(terms));
        }
    }
}

/// The table reads both ends of a hash.
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

fn weight(term: &Term) -> usize {
    fedcore::term_size(term) + 2 * size_of::<Term>()
}
