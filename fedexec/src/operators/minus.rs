//! MINUS.

use std::sync::Arc;

use async_stream::try_stream;
use fedcore::Reservation;
use fedplan::Plan;
use futures::TryStreamExt;
use oxrdf::Variable;

use super::partners::{announcing, with_partners};
use crate::rows::{JoinIndex, RowSet, TableStream, UNBOUND};
use crate::runtime::{Demand, Execution, Input, PhysicalOperator};

/// MINUS: the left's rows that have no partner in the right.
#[derive(Debug, Clone)]
pub struct Minus {
    left: Arc<Plan>,
    right: Arc<Plan>,
    shared: Arc<[Variable]>,
}

impl Minus {
    /// Two rows are partners only if they agree, and both bind one of the `shared` variables.
    pub fn new(left: Arc<Plan>, right: Arc<Plan>, shared: Vec<Variable>) -> Self {
        Self { left, right, shared: shared.into() }
    }
}

impl PhysicalOperator for Minus {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let left_rows = execution.evaluate(&self.left, announcing(input.without_limit(), &self.right));
        let common = self.right.variables().iter().filter(|variable| self.left.variables().contains(variable));
        let common: Arc<[Variable]> = common.cloned().collect();
        let (shared, budget) = (Arc::clone(&self.shared), execution.budget().clone());
        let combine = move |chunk, partners| {
            subtract(chunk, partners, RowSet::new(Arc::clone(&common)), Arc::clone(&shared), budget.reserve())
        };
        with_partners(execution, left_rows, &self.right, input, Demand::All, combine)
    }
}

/// `seen` has the variables of both sides. Each of their values is subtracted only once, which keeps the work linear.
fn subtract(
    mut chunk: JoinIndex,
    mut partners: TableStream,
    mut seen: RowSet,
    shared: Arc<[Variable]>,
    mut memory: Reservation,
) -> TableStream {
    Box::pin(try_stream! {
        let own = chunk.rows().project(Arc::clone(&shared));
        let mut has_partner = vec![false; own.len()];
        while let Some(table) = partners.try_next().await? {
            let new = seen.insert_all(&table.project(Arc::clone(seen.table().variables())));
            memory.add_rows(new.len(), new.width())?;
            let subtrahend = new.project(Arc::clone(table.variables()));
            let probe = chunk.prepare(&subtrahend);
            for (row, values) in subtrahend.rows().zip(new.project(Arc::clone(&shared)).rows()) {
                for candidate in probe.of(row) {
                    has_partner[candidate] |= own.row(candidate).iter().zip(values).any(|(&a, &b)| a != UNBOUND && b != UNBOUND);
                }
            }
        }
        yield chunk.rows().filter(|row| !has_partner[row]);
    })
}
