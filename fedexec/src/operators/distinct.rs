//! DISTINCT.

use std::hash::{BuildHasher, Hash, Hasher, RandomState};
use std::sync::Arc;

use async_stream::try_stream;
use fedcore::MemoryBudget;
use fedplan::Plan;
use futures::TryStreamExt;
use hashbrown::HashSet;

use crate::rows::{RowSet, TableStream, TermStore};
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

/// The same for leased terms, whose ids say nothing. A row is remembered by a hash of 128 bits.
pub(super) fn without_repeated_terms(mut rows: TableStream, store: Arc<TermStore>) -> TableStream {
    /// A hash, in a table that is at least half full.
    const BYTES_PER_ROW: usize = 34;
    let mut memory = store.budget.reserve();
    let hasher = RandomState::new();
    Box::pin(try_stream! {
        let mut seen = HashSet::new();
        while let Some(table) = rows.try_next().await? {
            let new = {
                let terms = store.terms();
                table.filter(|row| {
                    let mut state = hasher.build_hasher();
                    table.row(row).iter().for_each(|&id| terms.get(id).hash(&mut state));
                    let first_half = state.finish();
                    state.write_u8(0);
                    seen.insert((first_half, state.finish()))
                })
            };
            memory.add(new.len() * BYTES_PER_ROW)?;
            yield new;
        }
    })
}
