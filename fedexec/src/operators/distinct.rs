//! DISTINCT.

use std::sync::Arc;

use async_stream::try_stream;
use fedcore::MemoryBudget;
use fedplan::Plan;
use futures::TryStreamExt;

use crate::rows::{RowSet, TableStream};
use crate::runtime::{Execution, Input, PhysicalOperator};

/// DISTINCT. It hands on each row when it first comes.
#[derive(Debug, Clone)]
pub struct Distinct {
    inner: Arc<Plan>,
}

impl Distinct {
    /// The distinct rows of a plan.
    pub fn new(inner: Arc<Plan>) -> Self {
        Self { inner }
    }
}

impl PhysicalOperator for Distinct {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        without_repeats(execution.evaluate(&self.inner, input.without_limit()), execution.budget())
    }
}

/// All tables must have the same columns.
pub(super) fn without_repeats(mut rows: TableStream, budget: &MemoryBudget) -> TableStream {
    let mut memory = budget.reserve();
    Box::pin(try_stream! {
        let mut seen = None;
        while let Some(table) = rows.try_next().await? {
            let new = seen.get_or_insert_with(|| RowSet::new(Arc::clone(table.variables()))).insert_all(&table);
            memory.add_rows(new.len(), new.width())?;
            yield new;
        }
    })
}
