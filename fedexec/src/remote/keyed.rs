//! The polymorphic bind join at one member: keys go out in the blocks that it takes, unless
//! fetching all its rows is, or has become, the faster way.

use std::sync::Arc;

use async_stream::try_stream;
use fedcore::{Bindings, IriPrefixes, Subquery};
use fedplan::BindPolicy;
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::{Term, Variable};

use super::history::AnsweredKeys;
use super::scan::{Delivery, MemberScan, SMALL_ANSWER};
use crate::error::Result;
use crate::rows::{BufferedTable, JoinIndex, LabelScope, RowSet, Table, TableStream, lock};

impl MemberScan {
    pub(super) fn keyed(self: &Arc<Self>, keys: &Arc<Table>, demand: Option<usize>) -> TableStream {
        let (scan, keys) = (Arc::clone(self), Arc::clone(keys));
        Box::pin(try_stream! {
            let (found, mut open) = scan.look_in_history(&scan.matchable(&keys));
            yield found;
            if demand.is_none() {
                let (mut settled, rest) = scan.settle_by_siblings(open).await?;
                yield std::mem::take(&mut settled.table);
                open = rest;
            }
            if open.is_empty() {
                return;
            }
            if let Some(fetch) = scan.fetch_if_faster(&open) {
                if let Some(whole) = fetch.await? {
                    yield scan.look_in_fetch(&whole.table, &open)?;
                    return;
                }
                lock(&scan.history).fetch.forget_if_given_up();
            }
            let mut rows = scan.send_keys(&open, demand);
            while let Some(table) = rows.try_next().await? {
                yield table;
            }
        })
    }

    /// Whether the probe's walks have answered these keys. They never reach more than a block of them.
    pub(crate) fn has_answer(&self, keys: &Table) -> bool {
        let member = &self.connection.member;
        if keys.len() > member.capabilities().block_size {
            return false;
        }
        let keys = self.matchable(keys);
        keys.is_empty() || member.source().has_answer(&self.subquery_for(&keys), &self.context)
    }

    /// The keys that the member can match.
    fn matchable(&self, keys: &Table) -> Table {
        let rules: Vec<(Vec<&IriPrefixes>, bool)> = keys.variables().iter().map(|v| self.possible_values(v)).collect();
        let terms = self.connection.store.terms();
        let admits = |(&id, (prefix_sets, may_be_literal)): (_, &(Vec<&IriPrefixes>, bool))| match terms.get(id) {
            Some(Term::BlankNode(node)) => {
                self.connection.has_stable_blank_nodes && LabelScope::unqualify(node, self.connection.number).is_some()
            }
            Some(Term::Literal(_)) if !may_be_literal => false,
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

    /// The rows of the keys that were answered before, and the other keys.
    fn look_in_history(&self, keys: &Table) -> (Table, Table) {
        let mut history = lock(&self.history);
        let Some(answered) = history.answered.get_mut(keys.variables()) else {
            return (Table::new(Arc::clone(&self.variables)), keys.clone());
        };
        let is_known = |row| answered.keys.as_ref().is_none_or(|known| known.contains(keys.row(row)));
        let (known, open) = (keys.filter(is_known), keys.filter(|row| !is_known(row)));
        (answered.rows.prepare(&known).semi_join(&known), open)
    }

    fn look_in_fetch(&self, whole: &Table, keys: &Table) -> Result<Table> {
        let mut history = lock(&self.history);
        if history.answered.get(keys.variables()).is_none_or(|answered| answered.keys.is_some()) {
            let mut memory = self.connection.store.budget.reserve();
            memory.add_rows(whole.len(), whole.width())?;
            let rows = JoinIndex::new(whole.clone(), keys.variables());
            history.answered.insert(Arc::clone(keys.variables()), AnsweredKeys { keys: None, rows, memory });
        }
        drop(history);
        Ok(self.look_in_history(keys).0)
    }

    /// From the fan-out seen so far, or else the planner's.
    pub(super) fn expected_rows(&self, keys: &Table) -> f64 {
        let history = lock(&self.history);
        let per_key = match self.leaf.target() {
            _ if history.keys_sent > 0 => history.rows_found as f64 / history.keys_sent as f64,
            Some((access, target)) => access.rows_per_key(target, keys.variables()),
            None => 1.0,
        };
        keys.len() as f64 * per_key
    }

    pub(super) fn send_keys(self: &Arc<Self>, keys: &Table, demand: Option<usize>) -> TableStream {
        let capabilities = match self.leaf.target() {
            Some((access, target)) if access.policy() == BindPolicy::Always => target.capabilities,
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
            kept.map(|kept| lock(&scan.history).remember(&keys, &kept.table, budget.reserve())).transpose()?;
        })
    }

    fn subquery_for(&self, keys: &Table) -> Subquery {
        self.leaf.subquery(keys.variables()).with_bindings(self.bindings(keys))
    }

    fn bindings(&self, keys: &Table) -> Bindings {
        let terms = self.connection.store.terms();
        let term = |&id| match terms.get(id)? {
            Term::BlankNode(node) => LabelScope::unqualify(node, self.connection.number).map(Term::from),
            term => Some(term.clone()),
        };
        Bindings::new(keys.variables().to_vec(), keys.rows().filter_map(|row| row.iter().map(term).collect()).collect())
    }
}
