//! A set of rows.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::hash_table::Entry;
use hashbrown::{DefaultHashBuilder, HashTable};
use oxrdf::Variable;

use super::table::Table;
use super::terms::TermId;

/// Distinct rows, numbered in the order of their arrival.
pub struct RowSet {
    rows: Table,
    indexes: HashTable<usize>,
    hasher: DefaultHashBuilder,
}

impl RowSet {
    /// An empty set of rows with these columns.
    pub fn new(variables: impl Into<Arc<[Variable]>>) -> Self {
        Self { rows: Table::new(variables), indexes: HashTable::new(), hasher: DefaultHashBuilder::default() }
    }

    /// The distinct rows of a table.
    pub fn of(table: &Table) -> Self {
        let mut set = Self::new(Arc::clone(table.variables()));
        table.rows().for_each(|row| _ = set.insert(row));
        set
    }

    /// The row's number, and whether it is new.
    pub fn insert(&mut self, row: &[TermId]) -> (usize, bool) {
        let Self { rows, indexes, hasher } = self;
        match indexes.entry(hasher.hash_one(row), |&at| rows.row(at) == row, |&at| hasher.hash_one(rows.row(at))) {
            Entry::Occupied(entry) => (*entry.get(), false),
            Entry::Vacant(entry) => {
                entry.insert(rows.len());
                rows.push(row.iter().copied());
                (rows.len() - 1, true)
            }
        }
    }

    /// Adds the rows of a table with the same columns, and gives the new ones.
    pub fn insert_all(&mut self, table: &Table) -> Table {
        table.filter(|row| self.insert(table.row(row)).1)
    }

    /// Whether the set has this row.
    pub fn contains(&self, row: &[TermId]) -> bool {
        self.indexes.find(self.hasher.hash_one(row), |&at| self.rows.row(at) == row).is_some()
    }

    /// The rows of a wider table whose values for this set's variables are in it.
    pub fn semi_join(&self, table: &Table) -> Table {
        let keys = table.project(Arc::clone(self.rows.variables()));
        table.filter(|row| self.contains(keys.row(row)))
    }

    /// Its rows, in the order of their numbers.
    pub fn table(&self) -> &Table {
        &self.rows
    }

    /// Its rows, without the hash table.
    pub fn into_table(self) -> Table {
        self.rows
    }
}

impl Table {
    /// The distinct values of some variables.
    pub fn distinct(&self, variables: &[Variable]) -> Self {
        let mut set = RowSet::new(variables);
        set.insert_all(&self.project(variables));
        set.into_table()
    }
}
