//! GROUP BY.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::{Aggregate, Plan};
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::Variable;

use super::{Input, evaluate};
use crate::error::Result;
use crate::expression::Accumulator;
use crate::run::{Rows, Run, Store};
use crate::table::{BATCH_ROWS, RowSet, Table};
use crate::terms::Id;
use fedcore::Reservation;

pub(super) fn group(
    run: &Arc<Run>,
    inner: &Arc<Plan>,
    keys: &[Variable],
    aggregates: &[Aggregate],
    given: Option<&Arc<Plan>>,
    input: &Input,
) -> Rows {
    let mut rows = evaluate(run, inner, input.exhaustive());
    let mut given = given.map_or_else(|| stream::empty().boxed(), |groups| evaluate(run, groups, input.exhaustive()));
    let keys = keys.iter().enumerate().filter(|(at, key)| !keys[..*at].contains(key)).map(|(_, key)| key.clone());
    let (store, keys, aggregates) = (Arc::clone(&run.store), keys.collect::<Arc<[Variable]>>(), aggregates.to_vec());
    Box::pin(try_stream! {
        let (mut groups, mut memory) = (RowSet::new(Arc::clone(&keys)), store.budget.reserve());
        let mut columns = aggregates.into_iter().map(Column::new).collect::<Result<Vec<_>>>()?;
        while let Some(table) = given.try_next().await? {
            groups.insert_all(&table.project(Arc::clone(&keys)));
        }
        while let Some(table) = rows.try_next().await? {
            let before = groups.table().len();
            let homes: Vec<usize> = table.project(Arc::clone(&keys)).rows().map(|key| groups.insert(key).0).collect();
            memory.add_rows(groups.table().len() - before, keys.len() + columns.len() * size_of::<Accumulator>() / 4)?;
            for column in &mut columns {
                column.add(&table, &homes, groups.table().len(), &store, &mut memory)?;
            }
        }
        let mut result = groups.into_table();
        for mut column in columns {
            column.groups.resize(result.len(), column.empty);
            let values = column.groups.into_iter().map(|group| group.finish(&mut store.terms()));
            let values = values.collect::<Result<Vec<Id>>>()?;
            result = result.with_column(&column.aggregate.variable, values);
        }
        for table in result.chunks(BATCH_ROWS) {
            yield table;
        }
    })
}

/// One aggregate of all groups.
struct Column {
    aggregate: Aggregate,
    empty: Accumulator,
    groups: Vec<Accumulator>,
    /// Under DISTINCT, the arguments so far, each followed by its group's number.
    seen: Option<RowSet>,
}

impl Column {
    fn new(aggregate: Aggregate) -> Result<Self> {
        let names = || aggregate.arguments.iter().chain([&aggregate.variable]).cloned().collect::<Vec<_>>();
        let seen = aggregate.distinct.then(|| RowSet::new(names()));
        Ok(Self { empty: Accumulator::new(aggregate.function.as_ref())?, aggregate, groups: Vec::new(), seen })
    }

    fn add(
        &mut self,
        table: &Table,
        homes: &[usize],
        groups: usize,
        store: &Store,
        memory: &mut Reservation,
    ) -> Result<()> {
        self.groups.resize(groups, self.empty.clone());
        let arguments = table.project(self.aggregate.arguments.as_slice());
        let arguments = arguments.with_column(&self.aggregate.variable, homes.iter().map(|&home| home as Id));
        let (mut bytes, terms) = (0, store.terms());
        for (row, &home) in arguments.rows().zip(homes) {
            if let Some(seen) = &mut self.seen {
                if !seen.insert(row).1 {
                    continue;
                }
                bytes += 16 + 6 * row.len();
            }
            bytes += self.groups[home].add(row[0], &terms);
        }
        Ok(memory.add(bytes)?)
    }
}
