//! The memory that one query may hold.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use fedsparql::rdf12::{atoms, is_triple_term};
use oxrdf::{Term, TermRef};

use crate::{Batch, SourceError, SourceErrorKind};

/// A limit on the memory that grows with the data: terms, hash tables and sorted rows. Batches that
/// are passing through a source or an operator are small, and are not counted.
///
/// All clones share one count.
#[derive(Debug, Clone)]
pub struct MemoryBudget {
    limit: usize,
    usage: Arc<BudgetUsage>,
}

#[derive(Debug, Default)]
struct BudgetUsage {
    bytes: AtomicUsize,
    was_exceeded: AtomicBool,
}

/// The query needs more than its [`MemoryBudget`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the query needs more than its memory budget of {limit} bytes")]
#[non_exhaustive]
pub struct BudgetExceeded {
    /// The size of the budget, in bytes.
    pub limit: usize,
}

impl From<BudgetExceeded> for SourceError {
    fn from(error: BudgetExceeded) -> Self {
        Self::new(SourceErrorKind::TooLarge, error)
    }
}

impl MemoryBudget {
    /// Creates a budget of `limit` bytes.
    pub fn new(limit: usize) -> Self {
        Self { limit, usage: Arc::default() }
    }

    /// Returns an empty reservation, which can grow.
    pub fn reserve(&self) -> Reservation {
        Reservation { budget: self.clone(), bytes: 0 }
    }

    /// Returns whether less than a quarter of the budget is in use, so that there is room to cache
    /// data that only saves requests.
    pub fn has_room_to_spare(&self) -> bool {
        self.usage.bytes.load(Ordering::Relaxed) < self.limit / 4
    }

    /// Returns the bytes that no reservation holds.
    pub fn available(&self) -> usize {
        self.limit.saturating_sub(self.usage.bytes.load(Ordering::Relaxed))
    }

    /// Returns the error for work that needs more than is available.
    pub fn exceeded(&self) -> BudgetExceeded {
        BudgetExceeded { limit: self.limit }
    }

    /// Checks that no reservation has failed so far.
    ///
    /// # Errors
    ///
    /// Fails if any reservation has exceeded the budget.
    pub fn check(&self) -> Result<(), BudgetExceeded> {
        if self.usage.was_exceeded.load(Ordering::Relaxed) { Err(self.exceeded()) } else { Ok(()) }
    }
}

/// Bytes of a [`MemoryBudget`], which are given back when this is dropped.
#[derive(Debug)]
pub struct Reservation {
    budget: MemoryBudget,
    bytes: usize,
}

impl Reservation {
    /// Reserves more bytes.
    ///
    /// # Errors
    ///
    /// Fails if that exceeds the budget.
    pub fn add(&mut self, bytes: usize) -> Result<(), BudgetExceeded> {
        let MemoryBudget { limit, usage } = &self.budget;
        self.bytes += bytes;
        if usage.bytes.fetch_add(bytes, Ordering::Relaxed).saturating_add(bytes) > *limit {
            usage.was_exceeded.store(true, Ordering::Relaxed);
            return Err(BudgetExceeded { limit: *limit });
        }
        Ok(())
    }

    /// Reserves memory for rows of term ids. The estimate assumes a vector that grows by doubling,
    /// and one entry in a hash table for each row.
    ///
    /// # Errors
    ///
    /// Fails if that exceeds the budget.
    pub fn add_rows(&mut self, rows: usize, width: usize) -> Result<(), BudgetExceeded> {
        self.add(rows * (width * 6 + 16))
    }

    /// Reserves room for rows of terms.
    ///
    /// # Errors
    ///
    /// Fails if that exceeds the budget.
    pub fn add_batch(&mut self, batch: &Batch) -> Result<(), BudgetExceeded> {
        self.add(batch.rows().flatten().map(|cell| size_of_val(cell) + cell.as_ref().map_or(0, term_size)).sum())
    }
}

/// The IRI, the label or the lexical form of a term. A triple term has the empty text.
pub fn term_text(term: &Term) -> &str {
    match term {
        Term::NamedNode(iri) => iri.as_str(),
        Term::BlankNode(node) => node.as_str(),
        Term::Literal(literal) => literal.value(),
        #[allow(unreachable_patterns, reason = "there are no triple terms without RDF 1.2")]
        _ => "",
    }
}

/// Returns about how many bytes of text a term holds.
pub fn term_size(term: &Term) -> usize {
    let size = |atom| match atom {
        TermRef::NamedNode(iri) => iri.as_str().len(),
        TermRef::BlankNode(node) => node.as_str().len(),
        TermRef::Literal(literal) => literal.value().len() + literal.datatype().as_str().len(),
        #[allow(unreachable_patterns, reason = "a triple term is no atom")]
        _ => 0,
    };
    if is_triple_term(term) {
        atoms(term).map(|atom| size(atom) + size_of::<Term>()).sum()
    } else {
        size(term.as_ref())
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.budget.usage.bytes.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}
