//! GROUP BY.

use std::sync::Arc;

use async_stream::try_stream;
use fedcore::Reservation;
use fedplan::{Aggregate, Plan};
use futures::{StreamExt, TryStreamExt, stream};
use indexmap::IndexSet;
use oxrdf::Variable;

use crate::error::Result;
use crate::expression::Accumulator;
use crate::rows::{BATCH_ROWS, RowSet, Table, TableStream, TermId, TermStore};
use crate::runtime::{Execution, Input, PhysicalOperator};

/// GROUP BY with its aggregates. It reads its whole input before it gives a row.
#[derive(Debug, Clone)]
pub struct GroupBy {
    inner: Arc<Plan>,
    keys: Arc<[Variable]>,
    aggregates: Vec<Aggregate>,
    groups: Option<Arc<Plan>>,
}

impl GroupBy {
    /// One row for each value of the keys in a plan's rows.
    pub fn new(inner: Arc<Plan>, keys: &[Variable], aggregates: Vec<Aggregate>) -> Self {
        let keys: IndexSet<&Variable> = keys.iter().collect();
        Self { inner, keys: keys.into_iter().cloned().collect(), aggregates, groups: None }
    }

    /// Makes each solution of this plan a group even if it has no row, as a query without GROUP BY needs.
    #[must_use]
    pub fn with_groups(self, groups: Option<Arc<Plan>>) -> Self {
        Self { groups, ..self }
    }
}

impl PhysicalOperator for GroupBy {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let rows = execution.evaluate(&self.inner, input.for_all_rows());
        let given = match &self.groups {
            Some(groups) => execution.evaluate(groups, input.for_all_rows()),
            None => stream::empty().boxed(),
        };
        group(rows, given, self.clone(), Arc::clone(execution.store()))
    }
}

fn group(mut rows: TableStream, mut given: TableStream, operator: GroupBy, store: Arc<TermStore>) -> TableStream {
    let GroupBy { keys, aggregates, .. } = operator;
    Box::pin(try_stream! {
        let (mut groups, mut memory) = (RowSet::new(Arc::clone(&keys)), store.budget.reserve());
        let mut columns = aggregates.into_iter().map(AggregateColumn::new).collect::<Result<Vec<_>>>()?;
        while let Some(table) = given.try_next().await? {
            groups.insert_all(&table.project(Arc::clone(&keys)));
        }
        while let Some(table) = rows.try_next().await? {
            let before = groups.table().len();
            let group_of_row: Vec<usize> = table.project(Arc::clone(&keys)).rows().map(|key| groups.insert(key).0).collect();
            memory.add_rows(groups.table().len() - before, keys.len() + columns.len() * size_of::<Accumulator>() / 4)?;
            for column in &mut columns {
                column.add(&table, &group_of_row, groups.table().len(), &store, &mut memory)?;
            }
        }
        let mut result = groups.into_table();
        for mut column in columns {
            column.groups.resize(result.len(), column.empty);
            let values = column.groups.into_iter().map(|group| group.finish(&mut store.terms()));
            let values = values.collect::<Result<Vec<TermId>>>()?;
            result = result.with_column(&column.aggregate.variable, values);
        }
        for table in result.chunks(BATCH_ROWS) {
            yield table;
        }
    })
}

/// One aggregate of all groups.
struct AggregateColumn {
    aggregate: Aggregate,
    empty: Accumulator,
    groups: Vec<Accumulator>,
    /// Under DISTINCT, the arguments so far, each followed by its group's number.
    seen: Option<RowSet>,
}

impl AggregateColumn {
    fn new(aggregate: Aggregate) -> Result<Self> {
        let names = || aggregate.arguments.iter().chain([&aggregate.variable]).cloned().collect::<Vec<_>>();
        let seen = aggregate.distinct.then(|| RowSet::new(names()));
        Ok(Self { empty: Accumulator::new(aggregate.function.as_ref())?, aggregate, groups: Vec::new(), seen })
    }

    fn add(
        &mut self,
        table: &Table,
        group_of_row: &[usize],
        groups: usize,
        store: &TermStore,
        memory: &mut Reservation,
    ) -> Result<()> {
        self.groups.resize(groups, self.empty.clone());
        let arguments = table.project(self.aggregate.arguments.as_slice());
        let arguments =
            arguments.with_column(&self.aggregate.variable, group_of_row.iter().map(|&group| group as TermId));
        let terms = store.terms();
        for (row, &group) in arguments.rows().zip(group_of_row) {
            if let Some(seen) = &mut self.seen {
                if !seen.insert(row).1 {
                    continue;
                }
                memory.add_rows(1, row.len())?;
            }
            // A concatenation can outgrow the budget within one table.
            match self.groups[group].add(row[0], &terms) {
                0 => {}
                bytes => memory.add(bytes)?,
            }
        }
        Ok(())
    }
}
