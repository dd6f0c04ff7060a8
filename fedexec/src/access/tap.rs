//! One subquery at one member.

use std::sync::{Arc, Mutex};

use async_stream::try_stream;
use fedcore::{Context, Subquery};
use fedplan::{Access, BindPolicy, Target};
use futures::TryStreamExt;
use oxrdf::Variable;

use super::keyed::Learnt;
use super::link::{Ask, Link};
use crate::error::Result;
use crate::operators::{Input, collect};
use crate::run::{Rows, lock};
use crate::table::{RowSet, Table};
use crate::terms::Origin;

/// An answer of up to about this many rows shares a request with others instead of streaming.
pub(super) const SMALL_ANSWER: f64 = 5000.0;

/// What a tap asks.
#[derive(Clone)]
pub(super) enum Question {
    /// An access, at its target in this place.
    Access(Arc<Access>, usize),
    /// The body of a SERVICE.
    Service(Arc<Subquery>),
}

impl Question {
    pub(super) fn subquery(&self, bound: &[Variable]) -> Subquery {
        match self {
            Self::Access(access, at) => access.subquery(&access.targets()[*at], bound),
            Self::Service(subquery) => (**subquery).clone(),
        }
    }

    /// The first columns of the answer: those that the rest of the plan reads.
    pub(super) fn compared(&self) -> &[Variable] {
        match self {
            Self::Access(access, _) => access.columns(),
            Self::Service(subquery) => &subquery.variables,
        }
    }

    pub(super) fn is_repeatable(&self) -> bool {
        self.target().is_some_and(|(access, _)| access.is_repeatable())
    }

    pub(super) fn target(&self) -> Option<(&Access, &Target)> {
        match self {
            Self::Access(access, at) => Some((access, &access.targets()[*at])),
            Self::Service(_) => None,
        }
    }
}

pub(super) struct Tap {
    pub(super) link: Arc<Link>,
    pub(super) question: Question,
    pub(super) context: Context,
    /// The columns of its answers.
    pub(super) variables: Arc<[Variable]>,
    pub(super) learnt: Mutex<Learnt>,
    place_in_snapshot: usize,
}

impl Tap {
    pub(super) fn new(link: &Arc<Link>, question: Question, context: Context) -> Arc<Self> {
        let variables = match &question {
            Question::Access(access, _) => access.requested().into(),
            Question::Service(subquery) => subquery.variables.as_slice().into(),
        };
        let place_in_snapshot = link.blanks.register(question.clone());
        Arc::new(Self {
            link: Arc::clone(link),
            question,
            context,
            variables,
            learnt: Mutex::default(),
            place_in_snapshot,
        })
    }

    /// The member's solutions; with keys, just those that agree with one.
    pub(super) fn rows(self: &Arc<Self>, input: &Input) -> Rows {
        let (tap, input) = (Arc::clone(self), input.clone());
        Box::pin(try_stream! {
            let is_once = input.keys.is_none() && !input.is_repeated && !input.is_memoized;
            let is_only_call = is_once && tap.link.blanks.has_one_question();
            let known = tap.known_rows(is_only_call)?;
            let is_known = known.is_some();
            let mut rows: Rows = match (known, &input.keys) {
                (Some(known), keys) => Box::pin(futures::stream::iter([Ok(narrowed(known, keys.as_deref()))])),
                (None, Some(keys)) => tap.keyed(keys, input.demand),
                (None, None) => tap.unkeyed(&input, is_only_call),
            };
            if !is_only_call && !is_known && !tap.question.is_repeatable() {
                // A second answer may choose other rows, so the snapshot's replace all of these.
                let whole = collect(rows, Arc::clone(&tap.variables), &tap.link.store.budget).await?;
                let snapshot = tap.link.snapshot(tap.place_in_snapshot, &tap.context).await?;
                yield snapshot.map_or(whole.table, |rows| narrowed(rows, input.keys.as_deref()));
                return;
            }
            while let Some(table) = rows.try_next().await? {
                yield table;
            }
            if let Some(blank) = tap.link.snapshot(tap.place_in_snapshot, &tap.context).await? {
                yield narrowed(blank, input.keys.as_deref());
            }
        })
    }

    /// The rows that came with the probe.
    fn known_rows(&self, is_only_call: bool) -> Result<Option<Table>> {
        let Some((variables, batch)) = self.question.target().and_then(|(access, at)| access.known_rows(at)) else {
            return Ok(None);
        };
        let mut rows = fedcore::Batch::new(self.variables.len());
        let columns: Vec<_> = self.variables.iter().map(|v| variables.iter().position(|own| own == v)).collect();
        batch.rows().for_each(|row| rows.push(columns.iter().map(|&column| row[column?].clone())));
        let is_comparable = is_only_call || self.link.blanks.are_stable();
        let origin = if is_comparable { Origin::Link(self.link.number) } else { self.link.store.new_answer() };
        self.link.take_in(rows, &self.variables, self.question.compared().len(), origin).map(Some)
    }

    fn unkeyed(&self, input: &Input, is_only_call: bool) -> Rows {
        let mut subquery = self.question.subquery(&[]);
        subquery.limit = input.limit;
        subquery.demand = input.demand;
        subquery.needs_blank_identity = is_only_call;
        let rows = self.question.target().map_or(f64::INFINITY, |(_, target)| target.rows);
        self.send(subquery, !is_only_call && input.demand.is_none() && rows <= SMALL_ANSWER)
    }

    /// Sends a subquery; a small one goes with the rest of its round.
    pub(super) fn send(&self, subquery: Subquery, is_small: bool) -> Rows {
        let ask = Ask { subquery, compared_columns: self.question.compared().len() };
        let can_share = self.question.target().is_some_and(|(access, target)| {
            access.policy() == BindPolicy::Adaptive && target.speaks_sparql() && !target.capabilities.local
        });
        if is_small && can_share { self.link.together(ask, &self.context) } else { self.link.alone(ask, &self.context) }
    }

    pub(super) fn close(&self) {
        let learnt = std::mem::take(&mut *lock(&self.learnt));
        drop(learnt);
        self.link.close();
    }
}

fn narrowed(rows: Table, keys: Option<&Table>) -> Table {
    match keys {
        Some(keys) => RowSet::of(keys).semi_join(&rows),
        None => rows,
    }
}
