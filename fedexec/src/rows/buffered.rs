//! Tables on their way, and tables that are kept.

use std::sync::Arc;

use fedcore::{MemoryBudget, Reservation};
use futures::TryStreamExt;
use futures::stream::BoxStream;
use oxrdf::Variable;

use super::table::Table;
use crate::error::Result;

/// The solutions of a plan, some rows at a time. The first error ends it, and dropping it cancels its requests.
pub type TableStream = BoxStream<'static, Result<Table>>;

/// A table that counts against the memory budget for as long as it lives.
#[derive(Debug)]
pub struct BufferedTable {
    /// The rows.
    pub table: Table,
    memory: Reservation,
}

impl BufferedTable {
    /// A table with these columns and no rows.
    pub fn new(variables: impl Into<Arc<[Variable]>>, budget: &MemoryBudget) -> Self {
        Self { table: Table::new(variables), memory: budget.reserve() }
    }

    /// All rows of a stream with these columns.
    ///
    /// # Errors
    ///
    /// If the stream fails, or the budget has no room for its rows.
    pub async fn collect(
        mut rows: TableStream,
        variables: impl Into<Arc<[Variable]>>,
        budget: &MemoryBudget,
    ) -> Result<Self> {
        let mut all = Self::new(variables, budget);
        while let Some(table) = rows.try_next().await? {
            all.append(&table)?;
        }
        Ok(all)
    }

    /// Adds rows with the same columns.
    ///
    /// # Errors
    ///
    /// If the budget has no room for them.
    pub fn append(&mut self, rows: &Table) -> Result<()> {
        self.memory.add_rows(rows.len(), rows.width())?;
        self.table.append(rows);
        Ok(())
    }
}
