//! The symmetric hash join.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::Plan;
use futures::future::Either;
use futures::{TryStreamExt, stream};

use crate::rows::{JoinIndex, Table, TableStream};
use crate::runtime::{Execution, Input, PhysicalOperator, checkpoint};

/// Reads both inputs at once, and joins each table with what the other input has given so far.
#[derive(Debug, Clone)]
pub struct SymmetricHashJoin {
    left: Arc<Plan>,
    right: Arc<Plan>,
}

impl SymmetricHashJoin {
    /// The join of two plans.
    pub fn new(left: Arc<Plan>, right: Arc<Plan>) -> Self {
        Self { left, right }
    }
}

impl PhysicalOperator for SymmetricHashJoin {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let input = input.without_limit().with_upcoming(Vec::new());
        let left_rows = execution.evaluate(&self.left, input.clone()).map_ok(Either::Left);
        let right_rows = execution.evaluate(&self.right, input).map_ok(Either::Right);
        let mut both = stream::select(left_rows, right_rows);
        let mut left = JoinIndex::new(Table::new(Arc::clone(self.left.variables())), self.right.variables());
        let mut right = JoinIndex::new(Table::new(Arc::clone(self.right.variables())), self.left.variables());
        let mut memory = execution.budget().reserve();
        Box::pin(try_stream! {
            while let Some(next) = both.try_next().await? {
                let (table, own, other) = match next {
                    Either::Left(table) => (table, &mut left, &mut right),
                    Either::Right(table) => (table, &mut right, &mut left),
                };
                memory.add_rows(table.len(), table.width())?;
                own.append(&table);
                for (joined, _) in other.prepare(&table).join(&table) {
                    checkpoint().await;
                    yield joined;
                }
            }
        })
    }
}
