//! A set of rows.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::hash_table::Entry;
use hashbrown::{DefaultHashBuilder, HashTable};
use oxrdf::Variable;

use super::Table;
use crate::terms::Id;

/// Distinct rows, numbered in the order of their arrival.
pub(crate) struct RowSet {
    rows: Table,
    places: HashTable<usize>,
    hasher: DefaultHashBuilder,
}

impl RowSet {
    pub(crate) fn new(variables: impl Into<Arc<[Variable]>>) -> Self {
        Self { rows: Table::new(variables), places: HashTable::new(), hasher: DefaultHashBuilder::default() }
    }

    pub(crate) fn of(table: &Table) -> Self {
        let mut set = Self::new(Arc::clone(table.variables()));
        table.rows().for_each(|row| _ = set.insert(row));
        set
    }

    /// The row's number, and whether it is new.
    pub(crate) fn insert(&mut self, row: &[Id]) -> (usize, bool) {
        let Self { rows, places, hasher } = self;
        match places.entry(hasher.hash_one(row), |&at| rows.row(at) == row, |&at| hasher.hash_one(rows.row(at))) {
            Entry::Occupied(entry) => (*entry.get(), false),
            Entry::Vacant(entry) => {
                entry.insert(rows.len());
                rows.push(row.iter().copied());
                (rows.len() - 1, true)
            }
        }
    }

    /// Adds the rows of a table with the same columns, and gives the new ones.
    pub(crate) fn insert_all(&mut self, table: &Table) -> Table {
        table.filter(|row| self.insert(table.row(row)).1)
    }

    pub(crate) fn contains(&self, row: &[Id]) -> bool {
        self.places.find(self.hasher.hash_one(row), |&at| self.rows.row(at) == row).is_some()
    }

    /// The rows of a wider table whose values for this set's variables are in it.
    pub(crate) fn semi_join(&self, table: &Table) -> Table {
        let keys = table.project(Arc::clone(self.rows.variables()));
        table.filter(|row| self.contains(keys.row(row)))
    }

    pub(crate) fn table(&self) -> &Table {
        &self.rows
    }

    pub(crate) fn into_table(self) -> Table {
        self.rows
    }
}
