//! OFFSET and LIMIT.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::Plan;
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::Variable;

use crate::rows::{RowSet, TableStream};
use crate::runtime::{Demand, Execution, Input, PhysicalOperator};

/// OFFSET and LIMIT. It keeps the order of its rows, and stops its input's requests once it has enough.
#[derive(Debug, Clone)]
pub struct Slice {
    inner: Arc<Plan>,
    start: usize,
    length: Option<usize>,
    partition: Arc<[Variable]>,
}

impl Slice {
    /// Skips `start` rows of a plan, and gives up to `length` of the next ones.
    pub fn new(inner: Arc<Plan>, start: usize, length: Option<usize>) -> Self {
        Self { inner, start, length, partition: Arc::default() }
    }

    /// Counts the rows apart for each value of these variables, as for each graph under `GRAPH ?g`.
    #[must_use]
    pub fn per(self, partition: Vec<Variable>) -> Self {
        Self { partition: partition.into(), ..self }
    }
}

impl PhysicalOperator for Slice {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let start = self.start;
        let end = self.length.map(|length| start.saturating_add(length));
        let limit = end.filter(|_| self.partition.is_empty());
        let mut rows = execution
            .evaluate(&self.inner, input.for_all_rows().with_demand(limit.map_or(Demand::All, Demand::AtMost)));
        let mut partitions = RowSet::new(Arc::clone(&self.partition));
        let mut counts: Vec<usize> = Vec::new();
        let mut is_full = self.length == Some(0);
        Box::pin(try_stream! {
            while !is_full {
                let Some(table) = rows.try_next().await? else { break };
                let keys = table.project(Arc::clone(partitions.table().variables()));
                let kept = table.filter(|row| {
                    let (partition, _) = partitions.insert(keys.row(row));
                    counts.resize(partitions.table().len(), 0);
                    counts[partition] += 1;
                    counts[partition] > start && end.is_none_or(|end| counts[partition] <= end)
                });
                is_full = limit.is_some_and(|limit| counts.first().is_some_and(|&count| count >= limit));
                if is_full {
                    // The requests stop now, not when the reader comes back.
                    rows = stream::empty().boxed();
                }
                yield kept;
            }
        })
    }
}
