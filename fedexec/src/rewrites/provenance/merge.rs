//! DISTINCT that unites the marks of equal rows.

use std::sync::Arc;

use async_stream::try_stream;
use fedcore::Reservation;
use fedcore::algebra::is_volatile;
use fedplan::{Operator, Plan};
use futures::{StreamExt, TryStreamExt, future};
use oxrdf::Variable;

use super::marks::{MarkUnions, widened};
use crate::error::Result;
use crate::operators::extension;
use crate::rows::{BATCH_ROWS, RowSet, Table, TableStream, TermId, UNBOUND};
use crate::runtime::{Demand, Execution, Input, PhysicalOperator, in_chunks};

/// Gives each distinct row once, in the order of first arrival, with the union of its marks.
///
/// A row's mark is known only when no equal row can follow. So the input is read to its end first.
/// If few rows are wanted, the input is instead asked for the rows that equal each new chunk.
#[derive(Clone)]
pub(super) struct MergeRows {
    pub(super) inner: Arc<Plan>,
    /// The columns that tell rows apart.
    pub(super) variables: Arc<[Variable]>,
    pub(super) mark: Variable,
    pub(super) result: Variable,
}

impl MergeRows {
    pub(super) fn into_plan(self) -> Arc<Plan> {
        let columns = self.variables.iter().chain([&self.result]).cloned().collect();
        let shape = widened(Arc::clone(&self.inner), &self.result);
        Plan::project(extension("DistinctWithProvenance", &shape, move |_| self.clone()), columns)
    }

    /// Whether the input gives the same rows again for keys, and gives its first rows before it has read all.
    fn gains_by_lookups(&self) -> bool {
        let is_key = |variable| self.inner.keyable().contains(variable) && self.inner.certain().contains(variable);
        let is_unfit = |node: &Arc<Plan>| match node.operator().meaning() {
            Operator::Order { .. } | Operator::IncrementalSort { .. } | Operator::Group { .. } => true,
            Operator::Slice { .. } | Operator::Service { .. } => true,
            other => other.formula().is_some_and(|formula| is_volatile(&formula.expression)),
        };
        self.variables.iter().any(is_key) && !self.inner.nodes().any(is_unfit)
    }

    fn after_all_rows(self, execution: Execution, input: Input) -> TableStream {
        Box::pin(try_stream! {
            let mut merged = MergedRows::new(&self, &execution);
            let mut rows = execution.evaluate(&self.inner, input.for_all_rows());
            while let Some(table) = rows.try_next().await? {
                merged.add(&table)?;
            }
            let all = merged.table();
            for table in all.chunks(BATCH_ROWS) {
                yield table;
            }
        })
    }

    fn by_lookups(self, execution: Execution, input: Input) -> TableStream {
        let (mut seen, mut memory) = (RowSet::new(Arc::clone(&self.variables)), execution.budget().reserve());
        let rows = execution.evaluate(&self.inner, input.without_limit().also_with_keys());
        let variables = Arc::clone(&self.variables);
        let new_rows = rows.and_then(move |table| {
            let keys = table.project(Arc::clone(&variables));
            let new = table.filter(|row| seen.insert(keys.row(row)).1);
            future::ready(memory.add_rows(new.len(), keys.width()).map(|()| new).map_err(Into::into))
        });
        let mut chunks = in_chunks(new_rows.try_filter(|new| future::ready(!new.is_empty())).boxed(), input.demand());
        Box::pin(try_stream! {
            while let Some(chunk) = chunks.try_next().await? {
                let mut merged = MergedRows::new(&self, &execution);
                merged.add(&chunk)?;
                let mut equal = execution.evaluate(&self.inner, input.for_partners_of(merged.rows.table(), &self.inner));
                while let Some(table) = equal.try_next().await? {
                    let table = merged.rows.semi_join(&table);
                    merged.add(&table)?;
                }
                yield merged.table();
            }
        })
    }
}

impl PhysicalOperator for MergeRows {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        if input.demand() != Demand::All && input.keys().is_none() && self.gains_by_lookups() {
            self.clone().by_lookups(execution.clone(), input)
        } else {
            self.clone().after_all_rows(execution.clone(), input)
        }
    }
}

/// Distinct rows, each with the union of its marks so far.
struct MergedRows<'a> {
    operator: &'a MergeRows,
    rows: RowSet,
    marks: Vec<TermId>,
    unions: MarkUnions,
    memory: Reservation,
}

impl<'a> MergedRows<'a> {
    fn new(operator: &'a MergeRows, execution: &Execution) -> Self {
        let rows = RowSet::new(Arc::clone(&operator.variables));
        Self {
            operator,
            rows,
            marks: Vec::new(),
            unions: MarkUnions::new(execution),
            memory: execution.budget().reserve(),
        }
    }

    fn add(&mut self, table: &Table) -> Result<()> {
        let before = self.marks.len();
        let keys = table.project(Arc::clone(&self.operator.variables));
        for (key, mark) in keys.rows().zip(table.values(&self.operator.mark)) {
            let index = self.rows.insert(key).0;
            self.marks.resize(self.rows.table().len(), UNBOUND);
            self.marks[index] = self.unions.unite(self.marks[index], mark)?;
        }
        Ok(self.memory.add_rows(self.marks.len() - before, keys.width() + 1)?)
    }

    fn table(&self) -> Table {
        self.rows.table().with_column(&self.operator.result, self.marks.iter().copied())
    }
}
