//! Terms that are freed once the rows that have them are gone.

use std::sync::Arc;

use fedcore::{MemoryBudget, Reservation};
use oxrdf::Term;

use crate::error::Result;

/// Keeps some terms in the dictionary for as long as a clone of it lives. A [`Table`](super::Table) holds the
/// leases of its terms, and so does each table that is made from it.
///
/// Equal leased terms have different ids. So they are only for [streamed](crate::runtime::Input::is_streamed) rows.
#[derive(Debug, Clone, Default)]
pub struct TermLease(Arc<()>);

/// The terms of all leases, by their indexes.
pub(super) struct LeasedTerms {
    terms: Vec<Option<Term>>,
    free_places: Vec<usize>,
    loans: Vec<Loan>,
    budget: MemoryBudget,
}

struct Loan {
    lease: TermLease,
    indexes: Vec<usize>,
    memory: Reservation,
}

impl LeasedTerms {
    pub(super) fn new(budget: &MemoryBudget) -> Self {
        Self { terms: Vec::new(), free_places: Vec::new(), loans: Vec::new(), budget: budget.clone() }
    }

    pub(super) fn get(&self, index: usize) -> Option<&Term> {
        self.terms.get(index)?.as_ref()
    }

    /// Adds a term of so many bytes, and returns its index.
    pub(super) fn add(&mut self, lease: &TermLease, term: Term, bytes: usize) -> Result<usize> {
        let known = self.loans.iter().rposition(|loan| Arc::ptr_eq(&loan.lease.0, &lease.0));
        let loan = known.unwrap_or_else(|| self.open_loan(lease));
        self.loans[loan].memory.add(bytes)?;
        let index = self.free_places.pop().unwrap_or_else(|| {
            self.terms.push(None);
            self.terms.len() - 1
        });
        self.terms[index] = Some(term);
        self.loans[loan].indexes.push(index);
        Ok(index)
    }

    /// Ended leases are only noticed here, so that dropping a table never needs the dictionary's lock.
    fn open_loan(&mut self, lease: &TermLease) -> usize {
        for ended in self.loans.extract_if(.., |loan| Arc::strong_count(&loan.lease.0) == 1) {
            ended.indexes.iter().for_each(|&index| self.terms[index] = None);
            self.free_places.extend(ended.indexes);
        }
        self.loans.push(Loan { lease: lease.clone(), indexes: Vec::new(), memory: self.budget.reserve() });
        self.loans.len() - 1
    }
}
