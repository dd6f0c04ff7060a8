//! Rows as they leave a source.

use futures::stream::BoxStream;
use oxrdf::Term;

use crate::SourceError;

/// The answer to one subquery. It ends after its first error.
pub type BatchStream = BoxStream<'static, Result<Batch, SourceError>>;

/// The answers to several subqueries, each batch with the index of its subquery.
pub type TaggedBatchStream = BoxStream<'static, Result<(usize, Batch), SourceError>>;

/// Some rows of equal width. The columns are the variables of the subquery, in its order.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Batch {
    width: usize,
    len: usize,
    cells: Vec<Option<Term>>,
}

impl Batch {
    /// No rows yet. A width of zero is allowed: such rows only count.
    pub fn new(width: usize) -> Self {
        Self { width, len: 0, cells: Vec::new() }
    }

    /// Adds a row. Missing cells are unbound, and cells past the width are left out.
    pub fn push(&mut self, row: impl IntoIterator<Item = Option<Term>>) {
        self.cells.extend(row.into_iter().take(self.width));
        self.len += 1;
        self.cells.resize(self.len * self.width, None);
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The rows, in order.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[Option<Term>]> {
        (0..self.len).map(|row| &self.cells[row * self.width..][..self.width])
    }

    /// All cells, row after row.
    pub fn cells_mut(&mut self) -> &mut [Option<Term>] {
        &mut self.cells
    }

    /// All cells, row after row.
    pub fn into_cells(self) -> Vec<Option<Term>> {
        self.cells
    }
}
