//! The rows of a scan: from the probe, by keys, or whole, and then those with blank nodes.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::Target;
use futures::{StreamExt, TryStreamExt, stream};

use super::scan::{Delivery, MemberScan, SMALL_ANSWER};
use crate::error::Result;
use crate::rows::{BufferedTable, RowSet, Table, TableStream, lock};
use crate::runtime::{Demand, Input};

impl MemberScan {
    /// The member's solutions; with keys, just those that agree with one.
    pub(crate) fn rows(self: &Arc<Self>, input: &Input) -> TableStream {
        let scan = Arc::clone(self);
        let input = input.clone();
        Box::pin(try_stream! {
            // The blank nodes of the only answer from a member can be compared as they come.
            let is_only_call = input.is_only_evaluation() && scan.connection.has_one_leaf();
            // But a reader who wants about so many rows gets them in growing windows, which are several answers.
            let is_windowed = matches!(input.demand(), Demand::About(_)) && scan.is_worth_windows();
            let is_only_call = is_only_call && !is_windowed;
            let keys = input.keys().map(Arc::as_ref);
            scan.has_probed_rows.get_or_init(|| scan.cache_probed_rows(is_only_call)).clone()?;
            if keys.is_some() && scan.must_withhold_keys(&input) {
                scan.fetch_in_place_of_keys().await?;
            }
            let may_choose_other_rows = !is_only_call && !scan.leaf.is_repeatable();
            let mut rows = match input.keys() {
                Some(keys) => scan.keyed(keys, input.demand().rows()),
                None => scan.whole(&input, is_only_call).await?,
            };
            if may_choose_other_rows {
                yield narrowed(scan.rows_of_one_answer(rows, &input).await?, keys);
                return;
            }
            let mut handed_on = 0;
            while let Some(table) = rows.try_next().await? {
                yield table;
                // A reader who wants few rows must not wait for the end of a pattern that is all blank nodes.
                if input.demand() != Demand::All {
                    yield scan.rows_with_blank_nodes(&input, &mut handed_on).await?;
                }
            }
            yield scan.rows_with_blank_nodes(&input, &mut handed_on).await?;
        })
    }

    fn must_withhold_keys(&self, input: &Input) -> bool {
        input.is_confidential() && self.connection.member.is_public()
    }

    fn is_worth_windows(&self) -> bool {
        let may_be_large = |(_, target): (_, &Target)| target.rows > SMALL_ANSWER || !target.is_counted();
        self.leaf.is_repeatable() && self.leaf.target().is_some_and(may_be_large)
    }

    /// The rows that were left out so far, but for the first known ones, which have been handed on.
    async fn rows_with_blank_nodes(&self, input: &Input, handed_on: &mut usize) -> Result<Table> {
        // The rows are asked for again by their values, which would show the member which of them are wanted.
        let wanted = if self.must_withhold_keys(input) { &Input::default() } else { input };
        self.connection.ask_again(self.leaf_index.number, wanted, &self.context).await?;
        let blank_nodes = lock(&self.connection.blank_nodes);
        let known = blank_nodes.known(self.leaf_index.number);
        let new = known.select(std::mem::replace(handed_on, known.len())..known.len());
        Ok(if new.is_empty() { new } else { narrowed(new, input.keys().map(Arc::as_ref)) })
    }

    /// The rows of a subquery that may give others when it is asked again. If any were left out, the
    /// second answer replaces all of these.
    async fn rows_of_one_answer(&self, rows: TableStream, input: &Input) -> Result<Table> {
        let first = BufferedTable::collect(rows, Arc::clone(&self.variables), &self.connection.store.budget).await?;
        let leaf = self.leaf_index.number;
        if lock(&self.connection.blank_nodes).has_left_out(leaf) {
            self.connection.ask_again(leaf, &Input::default(), &self.context).await?;
            return Ok(lock(&self.connection.blank_nodes).known(leaf).clone());
        }
        if input.keys().is_none() {
            lock(&self.connection.blank_nodes).close_leaf(leaf);
        }
        Ok(first.table)
    }

    async fn whole(self: &Arc<Self>, input: &Input, is_only_call: bool) -> Result<TableStream> {
        let demand = input.demand();
        if demand == Demand::All && self.cache.is_shared() {
            self.fetch_for_all(|rows| rows).await?;
        }
        if let Some(whole) = self.cache.whole() {
            return Ok(stream::iter([Ok(whole)]).boxed());
        }
        let mut subquery = self.leaf.subquery(&[]);
        subquery.limit = demand.limit();
        subquery.demand = demand.rows();
        subquery.needs_blank_identity = is_only_call;
        let is_small = self.leaf.target().is_some_and(|(_, target)| target.rows <= SMALL_ANSWER);
        Ok(match Delivery::batched_if(is_small && !is_only_call && demand == Demand::All) {
            Delivery::Streamed if input.is_streamed() => self.send(subquery, Delivery::PassedThrough),
            delivery => self.send(subquery, delivery),
        })
    }
}

fn narrowed(rows: Table, keys: Option<&Table>) -> Table {
    match keys {
        Some(keys) => RowSet::of(keys).semi_join(&rows),
        None => rows,
    }
}
