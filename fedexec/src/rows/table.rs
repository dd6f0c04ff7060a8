//! Rows of term ids.

use std::sync::Arc;

use oxrdf::Variable;

use super::leased::TermLease;
use super::terms::{TermId, UNBOUND};

/// The most rows that an operator hands on at once.
pub const BATCH_ROWS: usize = 8192;

/// Rows with named columns. A cell is a [`TermId`], or [`UNBOUND`].
#[derive(Debug, Clone, Default)]
pub struct Table {
    variables: Arc<[Variable]>,
    cells: Vec<TermId>,
    len: usize,
    leases: Vec<TermLease>,
}

impl Table {
    /// A table with these columns and no rows.
    pub fn new(variables: impl Into<Arc<[Variable]>>) -> Self {
        Self::from_cells(variables, Vec::new(), 0)
    }

    /// One row that binds nothing.
    pub fn unit() -> Self {
        Self { len: 1, ..Self::default() }
    }

    /// So many rows, whose cells are given row after row.
    pub fn from_cells(variables: impl Into<Arc<[Variable]>>, cells: Vec<TermId>, len: usize) -> Self {
        Self { variables: variables.into(), cells, len, leases: Vec::new() }
    }

    /// The same rows, some of whose terms have this lease.
    #[must_use]
    pub fn with_lease(mut self, lease: TermLease) -> Self {
        self.leases.push(lease);
        self
    }

    /// No rows, and the same columns.
    pub fn emptied(&self) -> Self {
        Self { leases: self.leases.clone(), ..Self::new(Arc::clone(&self.variables)) }
    }

    /// The names of its columns.
    pub fn variables(&self) -> &Arc<[Variable]> {
        &self.variables
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.variables.len()
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether it has no row.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// One row, with a cell for each column.
    ///
    /// # Panics
    ///
    /// If there is no such row.
    pub fn row(&self, row: usize) -> &[TermId] {
        &self.cells[row * self.width()..][..self.width()]
    }

    /// All rows.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[TermId]> {
        (0..self.len).map(|row| self.row(row))
    }

    /// The index of a variable's column, if it has one.
    pub fn column(&self, variable: &Variable) -> Option<usize> {
        self.variables.iter().position(|own| own == variable)
    }

    /// The column of each variable, in time linear in the two widths.
    pub fn columns(&self, variables: &[Variable]) -> Vec<Option<usize>> {
        if self.width().min(variables.len()) <= 16 {
            return variables.iter().map(|variable| self.column(variable)).collect();
        }
        let indexes: hashbrown::HashMap<&Variable, usize> =
            self.variables.iter().enumerate().map(|(at, v)| (v, at)).rev().collect();
        variables.iter().map(|variable| indexes.get(variable).copied()).collect()
    }

    /// One variable's value in each row.
    pub fn values(&self, variable: &Variable) -> impl Iterator<Item = TermId> + use<'_> {
        let column = self.column(variable);
        self.rows().map(move |row| column.map_or(UNBOUND, |column| row[column]))
    }

    /// The variables that every row binds.
    pub fn bound_variables(&self) -> Vec<Variable> {
        let columns = self.variables.iter().enumerate();
        columns.filter(|(at, _)| self.rows().all(|row| row[*at] != UNBOUND)).map(|(_, name)| name.clone()).collect()
    }

    /// Adds a row, which must have a cell for each column.
    pub fn push(&mut self, row: impl IntoIterator<Item = TermId>) {
        self.cells.extend(row);
        self.len += 1;
        debug_assert_eq!(self.cells.len(), self.len * self.width());
    }

    /// Adds the rows of a table with the same columns.
    pub fn append(&mut self, other: &Self) {
        debug_assert_eq!(self.variables, other.variables);
        self.cells.extend_from_slice(&other.cells);
        self.len += other.len;
        self.leases.extend_from_slice(&other.leases);
    }

    /// The rows at these places, in this order.
    pub fn select(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        let mut selected = self.emptied();
        rows.into_iter().for_each(|row| selected.push(self.row(row).iter().copied()));
        selected
    }

    /// The rows whose indexes `keep` accepts.
    pub fn filter(&self, mut keep: impl FnMut(usize) -> bool) -> Self {
        self.select((0..self.len).filter(|&row| keep(row)))
    }

    /// The same rows with these columns; one that it lacks is unbound.
    pub fn project(&self, variables: impl Into<Arc<[Variable]>>) -> Self {
        let variables = variables.into();
        let columns = self.columns(&variables);
        let cells = self.rows().flat_map(|row| columns.iter().map(|column| column.map_or(UNBOUND, |at| row[at])));
        Self { cells: cells.collect(), variables, len: self.len, leases: self.leases.clone() }
    }

    /// [`project`](Self::project), without a copy if the columns are right already.
    pub fn into_columns(self, variables: &Arc<[Variable]>) -> Self {
        if self.variables == *variables { self } else { self.project(Arc::clone(variables)) }
    }

    /// The same rows with one more column.
    pub fn with_column(&self, variable: &Variable, values: impl IntoIterator<Item = TermId>) -> Self {
        let mut wider = self.emptied().renamed(self.variables.iter().chain([variable]).cloned().collect::<Vec<_>>());
        self.rows().zip(values).for_each(|(row, value)| wider.push(row.iter().copied().chain([value])));
        wider
    }

    /// Joins each row with its value for a variable: it is bound if it was not, and a row that
    /// binds it otherwise is dropped.
    pub fn with_values(&self, variable: &Variable, values: &[TermId]) -> Self {
        let Some(column) = self.column(variable) else { return self.with_column(variable, values.iter().copied()) };
        let mut joined = self.emptied();
        for (row, &value) in self.rows().zip(values) {
            if row[column] == value || row[column] == UNBOUND || value == UNBOUND {
                joined.push(
                    row.iter().enumerate().map(|(at, &id)| if at == column && id == UNBOUND { value } else { id }),
                );
            }
        }
        joined
    }

    /// The same cells under other names.
    pub fn renamed(self, variables: impl Into<Arc<[Variable]>>) -> Self {
        Self { variables: variables.into(), ..self }
    }

    /// The rows, at most `rows` at a time.
    pub fn chunks(&self, rows: usize) -> impl Iterator<Item = Self> + use<'_> {
        (0..self.len).step_by(rows.max(1)).map(move |start| self.select(start..self.len.min(start + rows.max(1))))
    }
}
