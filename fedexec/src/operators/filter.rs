//! FILTER.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::{Formula, Plan};
use futures::TryStreamExt;

use crate::rows::TableStream;
use crate::runtime::{Execution, Input, PhysicalOperator, in_chunks};

/// FILTER. It keeps the order of its rows.
#[derive(Debug, Clone)]
pub struct Filter {
    inner: Arc<Plan>,
    condition: Formula,
}

impl Filter {
    /// The rows of a plan for which a condition holds.
    pub fn new(inner: Arc<Plan>, condition: Formula) -> Self {
        Self { inner, condition }
    }
}

impl PhysicalOperator for Filter {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let mut rows = rows_for(&self.condition, execution, &self.inner, input.without_limit());
        let execution = execution.clone();
        let condition = self.condition.clone();
        Box::pin(try_stream! {
            while let Some(table) = rows.try_next().await? {
                let holds = execution.holds(&condition, &table).await?;
                yield table.filter(|row| holds[row]);
            }
        })
    }
}

/// A plan's rows, in tables that suit a formula. EXISTS costs a round for each table, so it is given large ones.
pub(super) fn rows_for(formula: &Formula, execution: &Execution, plan: &Arc<Plan>, input: Input) -> TableStream {
    let demand = input.demand();
    let rows = execution.evaluate(plan, input);
    if formula.exists.is_empty() { rows } else { in_chunks(rows, demand) }
}
