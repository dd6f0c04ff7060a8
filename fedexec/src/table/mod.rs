//! Rows of ids, and the hash tables over them.

mod matcher;
mod row_set;

use std::sync::Arc;

pub(crate) use matcher::Matcher;
use oxrdf::Variable;
pub(crate) use row_set::RowSet;

use crate::terms::{Id, UNBOUND};

/// The most rows that an operator hands on at once.
pub(crate) const BATCH_ROWS: usize = 8192;

/// Rows with named columns.
#[derive(Debug, Clone, Default)]
pub(crate) struct Table {
    variables: Arc<[Variable]>,
    cells: Vec<Id>,
    len: usize,
}

impl Table {
    pub(crate) fn new(variables: impl Into<Arc<[Variable]>>) -> Self {
        Self { variables: variables.into(), cells: Vec::new(), len: 0 }
    }

    /// One row that binds nothing.
    pub(crate) fn unit() -> Self {
        Self { len: 1, ..Self::default() }
    }

    pub(crate) fn from_cells(variables: impl Into<Arc<[Variable]>>, cells: Vec<Id>, len: usize) -> Self {
        Self { variables: variables.into(), cells, len }
    }

    /// No rows, and the same columns.
    pub(crate) fn emptied(&self) -> Self {
        Self::new(Arc::clone(&self.variables))
    }

    pub(crate) fn variables(&self) -> &Arc<[Variable]> {
        &self.variables
    }

    pub(crate) fn width(&self) -> usize {
        self.variables.len()
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(crate) fn row(&self, row: usize) -> &[Id] {
        &self.cells[row * self.width()..][..self.width()]
    }

    pub(crate) fn rows(&self) -> impl ExactSizeIterator<Item = &[Id]> {
        (0..self.len).map(|row| self.row(row))
    }

    pub(crate) fn column(&self, variable: &Variable) -> Option<usize> {
        self.variables.iter().position(|own| own == variable)
    }

    /// The column of each variable, in time linear in the two widths.
    pub(crate) fn columns(&self, variables: &[Variable]) -> Vec<Option<usize>> {
        if self.width().min(variables.len()) <= 16 {
            return variables.iter().map(|variable| self.column(variable)).collect();
        }
        let places: hashbrown::HashMap<&Variable, usize> =
            self.variables.iter().enumerate().map(|(at, v)| (v, at)).rev().collect();
        variables.iter().map(|variable| places.get(variable).copied()).collect()
    }

    /// One variable's value in each row.
    pub(crate) fn values(&self, variable: &Variable) -> impl Iterator<Item = Id> + use<'_> {
        let column = self.column(variable);
        self.rows().map(move |row| column.map_or(UNBOUND, |column| row[column]))
    }

    /// The variables that every row binds.
    pub(crate) fn bound_variables(&self) -> Vec<Variable> {
        let columns = self.variables.iter().enumerate();
        columns.filter(|(at, _)| self.rows().all(|row| row[*at] != UNBOUND)).map(|(_, name)| name.clone()).collect()
    }

    pub(crate) fn push(&mut self, row: impl IntoIterator<Item = Id>) {
        self.cells.extend(row);
        self.len += 1;
        debug_assert_eq!(self.cells.len(), self.len * self.width());
    }

    /// Adds the rows of a table with the same columns.
    pub(crate) fn append(&mut self, other: &Self) {
        debug_assert_eq!(self.variables, other.variables);
        self.cells.extend_from_slice(&other.cells);
        self.len += other.len;
    }

    /// The rows at these places, in this order.
    pub(crate) fn select(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        let mut selected = self.emptied();
        rows.into_iter().for_each(|row| selected.push(self.row(row).iter().copied()));
        selected
    }

    /// The rows whose places `keep` accepts.
    pub(crate) fn filter(&self, mut keep: impl FnMut(usize) -> bool) -> Self {
        self.select((0..self.len).filter(|&row| keep(row)))
    }

    /// The same rows with these columns; one that it lacks is unbound.
    pub(crate) fn project(&self, variables: impl Into<Arc<[Variable]>>) -> Self {
        let variables = variables.into();
        let columns = self.columns(&variables);
        let cells = self.rows().flat_map(|row| columns.iter().map(|column| column.map_or(UNBOUND, |at| row[at])));
        Self { cells: cells.collect(), variables, len: self.len }
    }

    /// [`project`](Self::project), without a copy if the columns are right already.
    pub(crate) fn into_columns(self, variables: &Arc<[Variable]>) -> Self {
        if self.variables == *variables { self } else { self.project(Arc::clone(variables)) }
    }

    /// The distinct values of some variables.
    pub(crate) fn distinct(&self, variables: &[Variable]) -> Self {
        let mut set = RowSet::new(variables);
        set.insert_all(&self.project(variables));
        set.into_table()
    }

    /// The same rows with one more column.
    pub(crate) fn with_column(&self, variable: &Variable, values: impl IntoIterator<Item = Id>) -> Self {
        let mut wider = Self::new(self.variables.iter().chain([variable]).cloned().collect::<Vec<_>>());
        self.rows().zip(values).for_each(|(row, value)| wider.push(row.iter().copied().chain([value])));
        wider
    }

    /// The same cells under other names.
    pub(crate) fn renamed(self, variables: impl Into<Arc<[Variable]>>) -> Self {
        Self { variables: variables.into(), ..self }
    }

    /// The rows, at most `rows` at a time.
    pub(crate) fn chunks(&self, rows: usize) -> impl Iterator<Item = Self> + use<'_> {
        (0..self.len).step_by(rows.max(1)).map(move |start| self.select(start..self.len.min(start + rows.max(1))))
    }
}
