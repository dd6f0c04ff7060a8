//! OPTIONAL.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::{Formula, Plan};
use futures::TryStreamExt;

use super::partners::{announcing, with_partners};
use crate::rows::{JoinIndex, TableStream};
use crate::runtime::{Execution, Input, PhysicalOperator, checkpoint};

/// OPTIONAL: a bind join that also gives the left's rows that have no partner.
#[derive(Debug, Clone)]
pub struct LeftJoin {
    left: Arc<Plan>,
    right: Arc<Plan>,
    condition: Option<Formula>,
}

impl LeftJoin {
    /// Two rows are partners only if the condition holds for them together.
    pub fn new(left: Arc<Plan>, right: Arc<Plan>, condition: Option<Formula>) -> Self {
        Self { left, right, condition }
    }
}

impl PhysicalOperator for LeftJoin {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        // Each row of the left gives at least one row, so a limit holds for it too.
        let left_rows = execution.evaluate(&self.left, announcing(input.clone(), &self.right));
        let demand = input.demand().as_guess();
        let (shared, condition) = (execution.clone(), self.condition.clone());
        let combine = move |chunk, partners| left_join(shared.clone(), chunk, partners, condition.clone());
        with_partners(execution, left_rows, &self.right, input, demand, combine)
    }
}

pub(super) fn left_join(
    execution: Execution,
    mut chunk: JoinIndex,
    mut partners: TableStream,
    condition: Option<Formula>,
) -> TableStream {
    Box::pin(try_stream! {
        let mut has_partner = vec![false; chunk.rows().len()];
        while let Some(table) = partners.try_next().await? {
            for (joined, left_rows) in chunk.prepare(&table).join(&table) {
                let holds = match &condition {
                    Some(condition) => execution.holds(condition, &joined).await?,
                    None => vec![true; joined.len()],
                };
                for (row, holds) in left_rows.into_iter().zip(&holds) {
                    has_partner[row] |= holds;
                }
                checkpoint().await;
                yield joined.filter(|row| holds[row]);
            }
        }
        yield chunk.rows().filter(|row| !has_partner[row]);
    })
}
