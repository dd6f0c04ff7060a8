//! The rows of a scan: from the probe, by keys, or whole, and then those with blank nodes.

use std::sync::Arc;

use async_stream::try_stream;
use fedcore::Batch;
use futures::{StreamExt, TryStreamExt, stream};

use super::scan::{Delivery, MemberScan, SMALL_ANSWER};
use crate::error::Result;
use crate::rows::{BufferedTable, RowSet, Table, TableStream};
use crate::runtime::{Demand, Input};

impl MemberScan {
    /// The member's solutions; with keys, just those that agree with one.
    pub(crate) fn rows(self: &Arc<Self>, input: &Input) -> TableStream {
        let scan = Arc::clone(self);
        let input = input.clone();
        Box::pin(try_stream! {
            // The blank nodes of the only answer from a member can be compared as they come.
            let is_only_call = input.is_only_evaluation() && scan.connection.has_one_leaf();
            let keys = input.keys().map(Arc::as_ref);
            let known = scan.known_rows(is_only_call)?;
            let may_choose_other_rows = known.is_none() && !is_only_call && !scan.leaf.is_repeatable();
            let mut rows = match (known, input.keys()) {
                (Some(known), _) => stream::iter([Ok(narrowed(known, keys))]).boxed(),
                (None, Some(keys)) => scan.keyed(keys, input.demand().rows()),
                (None, None) => scan.whole(input.demand(), is_only_call),
            };
            if may_choose_other_rows {
                // The snapshot's rows then replace all of these.
                let whole = BufferedTable::collect(rows, Arc::clone(&scan.variables), &scan.connection.store.budget).await?;
                let snapshot = scan.connection.snapshot(scan.place_in_snapshot, &scan.context).await?;
                yield snapshot.map_or(whole.table, |rows| narrowed(rows, keys));
                return;
            }
            while let Some(table) = rows.try_next().await? {
                yield table;
            }
            if let Some(with_blank_nodes) = scan.connection.snapshot(scan.place_in_snapshot, &scan.context).await? {
                yield narrowed(with_blank_nodes, keys);
            }
        })
    }

    /// The rows that came with the probe.
    fn known_rows(&self, is_only_call: bool) -> Result<Option<Table>> {
        let Some((variables, batch)) = self.leaf.target().and_then(|(access, target)| access.known_rows(target)) else {
            return Ok(None);
        };
        let columns: Vec<_> =
            self.variables.iter().map(|wanted| variables.iter().position(|own| own == wanted)).collect();
        let mut rows = Batch::new(self.variables.len());
        for row in batch.rows() {
            rows.push(columns.iter().map(|&column| row[column?].clone()));
        }
        let scope = self.connection.label_scope(is_only_call);
        self.connection.intern(rows, &self.variables, self.leaf.compared().len(), scope).map(Some)
    }

    fn whole(&self, demand: Demand, is_only_call: bool) -> TableStream {
        let mut subquery = self.leaf.subquery(&[]);
        subquery.limit = demand.limit();
        subquery.demand = demand.rows();
        subquery.needs_blank_identity = is_only_call;
        let is_small = self.leaf.target().is_some_and(|(_, target)| target.rows <= SMALL_ANSWER);
        self.send(subquery, Delivery::batched_if(is_small && !is_only_call && demand == Demand::All))
    }
}

fn narrowed(rows: Table, keys: Option<&Table>) -> Table {
    match keys {
        Some(keys) => RowSet::of(keys).semi_join(&rows),
        None => rows,
    }
}
