//! The batches of rows in which a source returns its answer.

use futures::TryStreamExt;
use futures::stream::BoxStream;
use oxrdf::Term;

use crate::SourceError;
use crate::error::SourceErrorKind;

/// The answer to one subquery. It ends after its first error.
pub type BatchStream = BoxStream<'static, Result<Batch, SourceError>>;

/// The answers to several subqueries, each batch with the index of its subquery.
pub type TaggedBatchStream = BoxStream<'static, Result<(usize, Batch), SourceError>>;

/// A row with one cell for each variable. `None` means that the variable is unbound.
pub type Row = Vec<Option<Term>>;

/// Some rows of equal width. The columns are the variables of the subquery, in its order.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Batch {
    width: usize,
    len: usize,
    cells: Vec<Option<Term>>,
}

impl Batch {
    /// Reads a stream into one batch of this width. Returns `None` as soon as it has more than `most_rows`.
    ///
    /// # Errors
    ///
    /// Fails if the stream does, or if its rows have another width.
    pub async fn gather(mut batches: BatchStream, width: usize, most_rows: usize) -> Result<Option<Self>, SourceError> {
        let mut all = Self::new(width);
        while let Some(batch) = batches.try_next().await? {
            if batch.width() != width {
                return Err(SourceError::new(
                    SourceErrorKind::Malformed,
                    "gave rows with other columns than were asked for",
                ));
            }
            if all.len() + batch.len() > most_rows {
                return Ok(None);
            }
            batch.rows().for_each(|row| all.push(row.to_vec()));
        }
        Ok(Some(all))
    }

    /// Creates an empty batch. The width may be zero, in which case only the number of rows
    /// matters.
    pub fn new(width: usize) -> Self {
        Self { width, len: 0, cells: Vec::new() }
    }

    /// Adds a row. Missing cells are unbound, and cells past the width are left out.
    pub fn push(&mut self, row: impl IntoIterator<Item = Option<Term>>) {
        self.cells.extend(row.into_iter().take(self.width));
        self.len += 1;
        self.cells.resize(self.len * self.width, None);
    }

    /// Returns the number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Returns the number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Returns whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Returns the rows, in order.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[Option<Term>]> {
        (0..self.len).map(|row| &self.cells[row * self.width..][..self.width])
    }

    /// Returns the terms of all bound cells.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.cells.iter().flatten()
    }

    /// Returns all cells, row after row.
    pub fn cells_mut(&mut self) -> &mut [Option<Term>] {
        &mut self.cells
    }

    /// Returns all cells, row after row.
    pub fn into_cells(self) -> Vec<Option<Term>> {
        self.cells
    }
}
