//! ORDER BY.

use std::sync::Arc;

use async_stream::try_stream;
use fedcore::value::SortValue;
use fedplan::{Plan, SortKey};
use futures::TryStreamExt;
use hashbrown::HashMap;

use crate::rows::{BATCH_ROWS, BufferedTable, Table, TableStream, TermDictionary, TermId, TermStore};
use crate::runtime::{Execution, Input, PhysicalOperator, off_thread};

/// More rows than this are sorted on another thread, so that a timeout need not wait for them.
const QUICK_SORT_ROWS: usize = 100_000;

/// ORDER BY. It reads its whole input before it gives a row.
#[derive(Debug, Clone)]
pub struct Sort {
    inner: Arc<Plan>,
    keys: Vec<SortKey>,
    top: Option<usize>,
}

impl Sort {
    /// The rows of a plan, ordered by the first key, then by the second, and so on.
    pub fn new(inner: Arc<Plan>, keys: Vec<SortKey>) -> Self {
        Self { inner, keys, top: None }
    }

    /// Gives only so many first rows, and holds little more than those at any time.
    #[must_use]
    pub fn with_top(self, top: Option<usize>) -> Self {
        Self { top, ..self }
    }

    /// Sorts some of its input's rows.
    pub(super) fn sort(&self, rows: TableStream, store: Arc<TermStore>) -> TableStream {
        sort(rows, self.clone(), store)
    }
}

impl PhysicalOperator for Sort {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let rows = execution.evaluate(&self.inner, input.for_all_rows());
        self.sort(rows, Arc::clone(execution.store()))
    }
}

fn sort(mut rows: TableStream, Sort { inner, keys, top }: Sort, store: Arc<TermStore>) -> TableStream {
    let variables = Arc::clone(inner.variables());
    Box::pin(try_stream! {
        let mut all = BufferedTable::new(Arc::clone(&variables), &store.budget);
        while let Some(table) = rows.try_next().await? {
            // A join can hand over tens of thousands of rows at once.
            for table in table.chunks(BATCH_ROWS) {
                all.append(&table)?;
                if top.is_some_and(|top| all.table.len() > top.saturating_mul(2).max(BATCH_ROWS)) {
                    let best = sorted(&all.table, &keys, top, &store.terms());
                    all = BufferedTable::new(Arc::clone(&variables), &store.budget);
                    all.append(&best)?;
                }
            }
        }
        let unsorted = std::mem::take(&mut all.table);
        let is_long = unsorted.len() > QUICK_SORT_ROWS;
        let sort = move || sorted(&unsorted, &keys, top, &store.terms());
        all.table = if is_long { off_thread(sort).await? } else { sort() };
        for table in all.table.chunks(BATCH_ROWS) {
            yield table;
        }
    })
}

fn sorted(table: &Table, keys: &[SortKey], top: Option<usize>, terms: &TermDictionary) -> Table {
    let ranks: Vec<Vec<usize>> = keys.iter().map(|key| ranks(table, key, terms)).collect();
    let mut rows: Vec<usize> = (0..table.len()).collect();
    rows.sort_by(|&a, &b| ranks.iter().map(|key| key[a]).cmp(ranks.iter().map(|key| key[b])));
    table.select(rows.into_iter().take(top.unwrap_or(usize::MAX)))
}

/// Each row's place among the values of one key, so that each term is parsed once.
fn ranks(table: &Table, key: &SortKey, terms: &TermDictionary) -> Vec<usize> {
    let distinct = table.distinct(std::slice::from_ref(&key.variable));
    let mut values: Vec<(SortValue<'_>, TermId)> =
        distinct.values(&key.variable).map(|id| (SortValue::of(terms.get(id)), id)).collect();
    values.sort_unstable();
    if key.descending {
        values.reverse();
    }
    let ties = values.chunk_by(|a, b| a.0 == b.0).enumerate();
    let indexes: HashMap<TermId, usize> =
        ties.flat_map(|(index, tie)| tie.iter().map(move |(_, id)| (*id, index))).collect();
    table.values(&key.variable).map(|id| indexes[&id]).collect()
}
