//! The polymorphic bind join at one member: keys go out in the blocks that it takes, unless
//! fetching all its rows is, or has become, the faster way.

use std::sync::Arc;

use async_stream::try_stream;
use fedcore::{Bindings, IriPrefixes, Subquery};
use fedplan::BindPolicy;
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::Variable;

use super::scan::{Delivery, MemberScan, SMALL_ANSWER};
use crate::rows::{BufferedTable, LabelScope, RowSet, Table, TableStream};

impl MemberScan {
    pub(super) fn keyed(self: &Arc<Self>, keys: &Arc<Table>, demand: Option<usize>) -> TableStream {
        let (scan, keys) = (Arc::clone(self), Arc::clone(keys));
        Box::pin(try_stream! {
            let (found, open) = scan.cache.look_up(&scan.matchable(&keys))?;
            yield found;
            if open.is_empty() {
                return;
            }
            if let Some(fetch) = scan.fetch_if_faster(&open)
                && fetch.await?
            {
                yield scan.cache.look_up(&open)?.0;
                return;
            }
            let mut rows = scan.send_keys(&open, demand);
            while let Some(table) = rows.try_next().await? {
                yield table;
            }
        })
    }

    /// The keys that the member can match.
    fn matchable(&self, keys: &Table) -> Table {
        let rules: Vec<(Vec<&IriPrefixes>, bool)> = keys.variables().iter().map(|v| self.possible_values(v)).collect();
        let terms = self.connection.store.terms();
        let admits = |(&id, (prefix_sets, may_be_literal)): (_, &(Vec<&IriPrefixes>, bool))| match terms.get(id) {
            Some(term) if fedcore::rdf12::has_blank_node(term) => {
                self.connection.has_stable_blank_nodes && LabelScope::unqualify(term, self.connection.number).is_some()
            }
            Some(term) if !may_be_literal && !term.is_named_node() => false,
            Some(term) => prefix_sets.iter().all(|iri_prefixes| iri_prefixes.admits(term.as_ref())),
            None => false,
        };
        keys.filter(|row| keys.row(row).iter().zip(&rules).all(admits))
    }

    /// The sets that a variable's values lie in, and whether they may be literals.
    fn possible_values(&self, variable: &Variable) -> (Vec<&IriPrefixes>, bool) {
        let Some((access, target)) = self.leaf.target() else { return (Vec::new(), true) };
        (
            target.estimates.iter().filter_map(|e| e.stats(variable)?.iri_prefixes.as_ref()).collect(),
            !access.is_resource(variable),
        )
    }

    /// From the fan-out seen so far, or else the planner's.
    pub(super) fn expected_rows(&self, keys: &Table) -> f64 {
        let cached = self.cache.lock();
        let per_key = match self.leaf.target() {
            _ if cached.keys_sent > 0 => cached.rows_found as f64 / cached.keys_sent as f64,
            Some((access, target)) => access.rows_per_key(target, keys.variables()),
            None => 1.0,
        };
        keys.len() as f64 * per_key
    }

    fn send_keys(self: &Arc<Self>, keys: &Table, demand: Option<usize>) -> TableStream {
        let capabilities = match self.leaf.target() {
            Some((access, target)) if access.policy == BindPolicy::Always => target.capabilities,
            _ => self.connection.member.capabilities(),
        };
        let count = keys.len().div_ceil(capabilities.block_size);
        let delivery = Delivery::batched_if(count == 1 && self.expected_rows(keys) <= SMALL_ANSWER);
        let (scan, blocks): (_, Vec<Table>) = (Arc::clone(self), keys.chunks(keys.len().div_ceil(count)).collect());
        let answers = stream::iter(blocks).map(move |block| scan.send_block(block, delivery, demand));
        // A block that waits at the member takes a free place sooner than one that has yet to be made.
        let waiting = if demand.is_none() { capabilities.parallelism / 2 } else { 0 };
        answers.flatten_unordered(capabilities.parallelism.saturating_add(waiting)).boxed()
    }

    fn send_block(self: &Arc<Self>, keys: Table, delivery: Delivery, demand: Option<usize>) -> TableStream {
        let mut subquery = self.subquery_for(&keys);
        subquery.demand = demand;
        let (scan, mut rows) = (Arc::clone(self), self.send(subquery, delivery));
        Box::pin(try_stream! {
            let (wanted, budget) = (RowSet::of(&keys), &scan.connection.store.budget);
            let mut kept = Some(BufferedTable::new(Arc::clone(&scan.variables), budget));
            while let Some(table) = rows.try_next().await? {
                let table = wanted.semi_join(&table);
                kept.take_if(|_| !budget.has_room_to_spare());
                kept.as_mut().map(|kept| kept.append(&table)).transpose()?;
                yield table;
            }
            kept.map(|kept| scan.cache.insert(keys, kept.table)).transpose()?;
        })
    }

    fn subquery_for(&self, keys: &Table) -> Subquery {
        self.leaf.subquery(keys.variables()).with_bindings(self.bindings(keys))
    }

    fn bindings(&self, keys: &Table) -> Bindings {
        let terms = self.connection.store.terms();
        let term = |&id| LabelScope::unqualify(terms.get(id)?, self.connection.number);
        Bindings::new(keys.variables().to_vec(), keys.rows().filter_map(|row| row.iter().map(term).collect()).collect())
    }
}
