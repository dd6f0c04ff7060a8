//! ORDER BY.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::{Plan, SortKey};
use futures::TryStreamExt;
use hashbrown::HashMap;

use super::{Input, evaluate};
use crate::expression::Rank;
use crate::run::{Held, Rows, Run, off_thread};
use crate::table::{BATCH_ROWS, Table};
use crate::terms::{Id, Terms};

/// More rows than this are sorted on another thread, so that a timeout need not wait for them.
const QUICK_SORT_ROWS: usize = 100_000;

/// Sorts. With `top`, it holds little more than that many rows at any time.
pub(super) fn order(run: &Arc<Run>, inner: &Arc<Plan>, keys: &[SortKey], top: Option<usize>, input: &Input) -> Rows {
    let mut rows = evaluate(run, inner, input.exhaustive());
    let (store, keys, variables) = (Arc::clone(&run.store), keys.to_vec(), Arc::clone(inner.variables()));
    Box::pin(try_stream! {
        let mut all = Held::new(Arc::clone(&variables), &store.budget);
        while let Some(table) = rows.try_next().await? {
            // A join can hand over tens of thousands of rows at once.
            for table in table.chunks(BATCH_ROWS) {
                all.append(&table)?;
                if top.is_some_and(|top| all.table.len() > top.saturating_mul(2).max(BATCH_ROWS)) {
                    let best = sorted(&all.table, &keys, top, &store.terms());
                    all = Held::new(Arc::clone(&variables), &store.budget);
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

fn sorted(table: &Table, keys: &[SortKey], top: Option<usize>, terms: &Terms) -> Table {
    let ranks: Vec<Vec<usize>> = keys.iter().map(|key| ranks(table, key, terms)).collect();
    let mut rows: Vec<usize> = (0..table.len()).collect();
    rows.sort_by(|&a, &b| ranks.iter().map(|key| key[a]).cmp(ranks.iter().map(|key| key[b])));
    table.select(rows.into_iter().take(top.unwrap_or(usize::MAX)))
}

/// Each row's place among the values of one key, so that each term is parsed once.
fn ranks(table: &Table, key: &SortKey, terms: &Terms) -> Vec<usize> {
    let distinct = table.distinct(std::slice::from_ref(&key.variable));
    let mut values: Vec<(Rank<'_>, Id)> =
        distinct.values(&key.variable).map(|id| (Rank::of(terms.get(id)), id)).collect();
    values.sort_unstable();
    if key.descending {
        values.reverse();
    }
    let ties = values.chunk_by(|a, b| a.0 == b.0).enumerate();
    let places: HashMap<Id, usize> =
        ties.flat_map(|(place, tie)| tie.iter().map(move |(_, id)| (*id, place))).collect();
    table.values(&key.variable).map(|id| places[&id]).collect()
}
