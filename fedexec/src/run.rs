//! The state of one running plan.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fedcore::expression::Evaluator;
use fedcore::{Context, MemberId};
use fedplan::{Plan, PlanId};
use futures::future::{BoxFuture, Shared};
use futures::stream::BoxStream;
use oxiri::Iri;
use oxrdf::{Term, Variable};

use crate::access::Links;
use crate::error::Result;
use crate::execution::{Executor, Profile};
use crate::table::Table;
use crate::terms::{Origin, Terms};
use fedcore::{MemoryBudget, Reservation};

/// Batches of solutions with the columns of their plan.
pub(crate) type Rows = BoxStream<'static, Result<Table>>;

/// Work that several operators wait for, and that whichever of them is polled drives.
pub(crate) type Task<T> = Shared<BoxFuture<'static, Result<T>>>;

/// A table that counts against the budget.
pub(crate) struct Held {
    pub(crate) table: Table,
    memory: Reservation,
}

impl Held {
    pub(crate) fn new(variables: impl Into<Arc<[Variable]>>, budget: &MemoryBudget) -> Self {
        Self { table: Table::new(variables), memory: budget.reserve() }
    }

    pub(crate) fn append(&mut self, rows: &Table) -> Result<()> {
        self.memory.add_rows(rows.len(), rows.width())?;
        self.table.append(rows);
        Ok(())
    }
}

/// A mutex whose data stays usable after a panic elsewhere.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Does a long computation without holding up the runtime.
pub(crate) async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let stopped = |error| crate::Error::Unusable(format!("a part of the query was stopped: {error}"));
    tokio::task::spawn_blocking(work).await.map_err(stopped)
}

/// The terms and the budget of a query. They outlast a plan that fails and is replaced.
pub(crate) struct Store {
    pub(crate) budget: MemoryBudget,
    terms: Mutex<Terms>,
    answers: AtomicU64,
}

impl Store {
    pub(crate) fn new(memory_budget: usize) -> Arc<Self> {
        Self::within(MemoryBudget::new(memory_budget))
    }

    pub(crate) fn within(budget: MemoryBudget) -> Arc<Self> {
        Arc::new(Self { terms: Mutex::new(Terms::new(&budget)), budget, answers: AtomicU64::new(0) })
    }

    pub(crate) fn terms(&self) -> MutexGuard<'_, Terms> {
        lock(&self.terms)
    }

    /// The origin of blank nodes that are equal to no others.
    pub(crate) fn new_answer(&self) -> Origin {
        Origin::Answer(self.answers.fetch_add(1, Ordering::Relaxed))
    }

    /// So many rows of terms, given row after row.
    pub(crate) fn table(
        &self,
        variables: impl Into<Arc<[Variable]>>,
        cells: impl IntoIterator<Item = Option<Term>>,
        len: usize,
    ) -> Result<Table> {
        let mut terms = self.terms();
        let cells = cells.into_iter().map(|term| terms.intern(term)).collect::<Result<_>>()?;
        Ok(Table::from_cells(variables, cells, len))
    }
}

/// What the operators of one plan share.
pub(crate) struct Run {
    pub(crate) executor: Executor,
    pub(crate) context: Context,
    pub(crate) store: Arc<Store>,
    pub(crate) evaluator: Evaluator,
    pub(crate) links: Links,
    pub(crate) profile: Option<Profile>,
    /// The solutions of plans that are read more than once without keys.
    pub(crate) memos: Mutex<HashMap<PlanId, Task<Arc<Held>>>>,
    /// For plans that were asked ahead of their turn, the latest keys and what they found.
    pub(crate) foreseen: Mutex<HashMap<PlanId, (crate::table::RowSet, Arc<Held>)>>,
}

/// Owns a run. Unfinished shared tasks refer to it, so they are let go when this is dropped.
pub(crate) struct RunGuard(pub(crate) Arc<Run>);

impl RunGuard {
    pub(crate) fn new(executor: &Executor, root: &Arc<Plan>, setting: Setting) -> Self {
        let Setting { context, store, base_iri, dispensable, profile } = setting;
        let links = Links::new(executor, root, &context, &store, &dispensable, profile.as_ref());
        let (executor, memos, foreseen) = (executor.clone(), Mutex::default(), Mutex::default());
        let evaluator = Evaluator::clone(&executor.evaluator).with_base_iri(base_iri);
        Self(Arc::new(Run { executor, context, store, evaluator, links, profile, memos, foreseen }))
    }
}

impl Drop for RunGuard {
    fn drop(&mut self) {
        let memos = std::mem::take(&mut *lock(&self.0.memos));
        drop(memos);
        self.0.links.close();
    }
}

/// What a run takes over from its query.
#[derive(Clone)]
pub(crate) struct Setting {
    pub(crate) context: Context,
    pub(crate) store: Arc<Store>,
    pub(crate) base_iri: Option<Iri<String>>,
    /// The members whose failure is only reported.
    pub(crate) dispensable: HashSet<MemberId>,
    pub(crate) profile: Option<Profile>,
}
