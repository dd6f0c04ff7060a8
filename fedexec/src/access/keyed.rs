//! The polymorphic bind join at one member: keys go out in the blocks that it takes, unless
//! fetching all its rows is, or has become, the faster way.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use async_stream::try_stream;
use fedcore::{Bindings, Reach};
use fedplan::BindPolicy;
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::{Term, Variable};
use spargebra::term::{GraphNamePattern, NamedNodePattern, TermPattern};

use super::fetch::Fetch;
use super::tap::{SMALL_ANSWER, Tap};
use crate::error::Result;
use crate::run::{Held, Rows, lock};
use crate::table::{Matcher, RowSet, Table};
use crate::terms::Origin;
use fedcore::Reservation;

/// What a tap has learnt from the keys so far.
#[derive(Default)]
pub(super) struct Learnt {
    pub(super) fetch: Fetch,
    keys_sent: usize,
    rows_found: usize,
    answered: HashMap<Arc<[Variable]>, Answered>,
}

/// The rows for some values of one set of variables.
struct Answered {
    /// `None` once all rows are here.
    keys: Option<RowSet>,
    rows: Matcher,
    memory: Reservation,
}

impl Tap {
    pub(super) fn keyed(self: &Arc<Self>, keys: &Arc<Table>, demand: Option<usize>) -> Rows {
        let (tap, keys) = (Arc::clone(self), Arc::clone(keys));
        Box::pin(try_stream! {
            let (found, open) = tap.recall(&tap.routed(&keys));
            yield found;
            if open.is_empty() {
                return;
            }
            if let Some(fetch) = tap.fetch_if_faster(&open) {
                if let Some(whole) = fetch.await? {
                    yield tap.look_up(&whole.table, &open)?;
                    return;
                }
                lock(&tap.learnt).fetch.forget();
            }
            let mut rows = tap.bind(&open, demand);
            while let Some(table) = rows.try_next().await? {
                yield table;
            }
        })
    }

    /// The keys that the member can match.
    fn routed(&self, keys: &Table) -> Table {
        let rules: Vec<(Vec<&Reach>, bool)> = keys.variables().iter().map(|v| self.admission(v)).collect();
        let terms = self.link.store.terms();
        let admits = |(&id, (reaches, may_be_literal)): (_, &(Vec<&Reach>, bool))| match terms.get(id) {
            Some(Term::BlankNode(node)) => {
                self.link.blanks.are_stable() && Origin::unqualify(node, self.link.number).is_some()
            }
            Some(Term::Literal(_)) if !may_be_literal => false,
            Some(term) => reaches.iter().all(|reach| reach.admits(term.as_ref())),
            None => false,
        };
        keys.filter(|row| keys.row(row).iter().zip(&rules).all(admits))
    }

    /// The sets that a variable's values lie in, and whether they may be literals.
    fn admission(&self, variable: &Variable) -> (Vec<&Reach>, bool) {
        let Some((access, target)) = self.question.target() else { return (Vec::new(), true) };
        let is_resource = access.quads().iter().any(|quad| {
            matches!(&quad.subject, TermPattern::Variable(v) if v == variable)
                || matches!(&quad.predicate, NamedNodePattern::Variable(v) if v == variable)
                || matches!(&quad.graph_name, GraphNamePattern::Variable(v) if v == variable)
        });
        (target.estimates.iter().filter_map(|e| e.spread(variable)?.reach.as_ref()).collect(), !is_resource)
    }

    /// The rows of the keys that were answered before, and the other keys.
    fn recall(&self, keys: &Table) -> (Table, Table) {
        let mut learnt = lock(&self.learnt);
        let Some(answered) = learnt.answered.get_mut(keys.variables()) else {
            return (Table::new(Arc::clone(&self.variables)), keys.clone());
        };
        let is_known = |row| answered.keys.as_ref().is_none_or(|known| known.contains(keys.row(row)));
        let (known, open) = (keys.filter(is_known), keys.filter(|row| !is_known(row)));
        (answered.rows.prepare(&known).semi_join(&known), open)
    }

    fn look_up(&self, whole: &Table, keys: &Table) -> Result<Table> {
        let mut learnt = lock(&self.learnt);
        if learnt.answered.get(keys.variables()).is_none_or(|answered| answered.keys.is_some()) {
            let mut memory = self.link.store.budget.reserve();
            memory.add_rows(whole.len(), whole.width())?;
            let rows = Matcher::new(whole.clone(), keys.variables());
            learnt.answered.insert(Arc::clone(keys.variables()), Answered { keys: None, rows, memory });
        }
        drop(learnt);
        Ok(self.recall(keys).0)
    }

    /// From the fan-out seen so far, or else the planner's.
    pub(super) fn expected_rows(&self, keys: &Table) -> f64 {
        let learnt = lock(&self.learnt);
        let per_key = match self.question.target() {
            _ if learnt.keys_sent > 0 => learnt.rows_found as f64 / learnt.keys_sent as f64,
            Some((access, target)) => access.rows_per_key(target, keys.variables()),
            None => 1.0,
        };
        keys.len() as f64 * per_key
    }

    fn bind(self: &Arc<Self>, keys: &Table, demand: Option<usize>) -> Rows {
        let capabilities = match self.question.target() {
            Some((access, target)) if access.policy() == BindPolicy::Always => target.capabilities,
            _ => self.link.member.capabilities(),
        };
        let count = keys.len().div_ceil(capabilities.block_size);
        let is_small = count == 1 && self.expected_rows(keys) <= SMALL_ANSWER;
        let (tap, blocks): (_, Vec<Table>) = (Arc::clone(self), keys.chunks(keys.len().div_ceil(count)).collect());
        let answers = stream::iter(blocks).map(move |block| tap.block(block, is_small, demand));
        answers.flatten_unordered(capabilities.parallelism).boxed()
    }

    fn block(self: &Arc<Self>, keys: Table, is_small: bool, demand: Option<usize>) -> Rows {
        let mut subquery = self.question.subquery(keys.variables()).with_bindings(self.bindings(&keys));
        subquery.demand = demand;
        let (tap, mut rows) = (Arc::clone(self), self.send(subquery, is_small));
        Box::pin(try_stream! {
            let (wanted, budget) = (RowSet::of(&keys), &tap.link.store.budget);
            let mut kept = Some(Held::new(Arc::clone(&tap.variables), budget));
            while let Some(table) = rows.try_next().await? {
                let table = wanted.semi_join(&table);
                kept.take_if(|_| !budget.has_room_to_spare());
                kept.as_mut().map(|kept| kept.append(&table)).transpose()?;
                yield table;
            }
            kept.map(|kept| remember(&tap.learnt, &keys, &kept.table, budget.reserve())).transpose()?;
        })
    }

    fn bindings(&self, keys: &Table) -> Bindings {
        let terms = self.link.store.terms();
        let term = |&id| match terms.get(id)? {
            Term::BlankNode(node) => Origin::unqualify(node, self.link.number).map(Term::from),
            term => Some(term.clone()),
        };
        Bindings::new(keys.variables().to_vec(), keys.rows().filter_map(|row| row.iter().map(term).collect()).collect())
    }
}

/// Keeps the whole answer for some keys, so that they are not sent again.
fn remember(learnt: &Mutex<Learnt>, keys: &Table, rows: &Table, memory: Reservation) -> Result<()> {
    let mut learnt = lock(learnt);
    learnt.keys_sent += keys.len();
    learnt.rows_found += rows.len();
    let answered = learnt.answered.entry(Arc::clone(keys.variables())).or_insert_with(|| Answered {
        keys: Some(RowSet::new(Arc::clone(keys.variables()))),
        rows: Matcher::new(rows.emptied(), keys.variables()),
        memory,
    });
    let Some(known) = &mut answered.keys else { return Ok(()) };
    // Another block may have answered some of these keys meanwhile.
    let new = RowSet::of(&known.insert_all(keys)).semi_join(rows);
    answered.rows.append(&new);
    Ok(answered.memory.add_rows(keys.len() + new.len(), new.width())?)
}
