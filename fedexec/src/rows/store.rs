//! The terms and the memory budget of one query.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fedcore::MemoryBudget;
use oxrdf::{Term, Variable};

use super::label_scope::LabelScope;
use super::leased::TermLease;
use super::table::Table;
use super::terms::TermDictionary;
use crate::error::Result;

/// The terms and the memory budget of a query. They outlast a plan that fails and is replaced.
pub struct TermStore {
    pub(crate) budget: MemoryBudget,
    terms: Mutex<TermDictionary>,
    answers: AtomicU64,
}

impl TermStore {
    /// An empty store, whose terms count against this budget.
    pub fn new(budget: MemoryBudget) -> Arc<Self> {
        Arc::new(Self { terms: Mutex::new(TermDictionary::new(&budget)), budget, answers: AtomicU64::new(0) })
    }

    /// Locks the dictionary. Drop the guard before you await anything or call another method of the store.
    pub fn terms(&self) -> MutexGuard<'_, TermDictionary> {
        lock(&self.terms)
    }

    /// A table of so many rows, whose terms are given row after row.
    ///
    /// # Errors
    ///
    /// If the budget has no room for the new terms.
    pub fn table(
        &self,
        variables: impl Into<Arc<[Variable]>>,
        cells: impl IntoIterator<Item = Option<Term>>,
        len: usize,
    ) -> Result<Table> {
        let terms = cells.into_iter().collect();
        let cells = self.terms().intern_all(terms)?;
        Ok(Table::from_cells(variables, cells, len))
    }

    /// The same as [`table`](Self::table), but its terms are [leased](TermLease).
    ///
    /// # Errors
    ///
    /// If the budget has no room for the terms.
    pub fn leased_table(
        &self,
        variables: impl Into<Arc<[Variable]>>,
        cells: impl IntoIterator<Item = Option<Term>>,
        len: usize,
    ) -> Result<Table> {
        let lease = TermLease::default();
        let mut terms = self.terms();
        let cells = cells.into_iter().map(|cell| terms.lend(&lease, cell)).collect::<Result<_>>()?;
        Ok(Table::from_cells(variables, cells, len).with_lease(lease))
    }

    /// The scope for blank nodes that are equal to no others.
    pub(crate) fn new_answer(&self) -> LabelScope {
        LabelScope::Answer(self.answers.fetch_add(1, Ordering::Relaxed))
    }
}

/// Locks a mutex whose data stays usable after a panic elsewhere.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
