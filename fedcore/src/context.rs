//! The state that all calls of one run share.

use std::any::{Any, TypeId};
use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::{MemberStats, MemoryBudget, Notice, Observer, Report, RequestRecord, Reservation};

/// One run of one query, as a source sees it: where requests are recorded and notices go.
///
/// Clones share the run.
#[derive(Clone)]
pub struct Context {
    run: Arc<Run>,
    member: Option<Arc<str>>,
    tally: Option<Arc<AtomicU64>>,
    budget: Option<MemoryBudget>,
}

struct Run {
    started: Instant,
    observers: Vec<Arc<dyn Observer>>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    members: BTreeMap<Arc<str>, MemberStats>,
    notices: Vec<Notice>,
    scratch: HashMap<TypeId, Arc<dyn Any + Send + Sync>>,
    rows: u64,
    first_row: Option<Duration>,
    ended: Option<Duration>,
}

impl Default for Context {
    fn default() -> Self {
        Self::new(Vec::new())
    }
}

impl Context {
    /// Starts a run whose requests these observers see.
    pub fn new(observers: Vec<Arc<dyn Observer>>) -> Self {
        let run = Run { started: Instant::now(), observers, state: Mutex::default() };
        Self { run: Arc::new(run), member: None, tally: None, budget: None }
    }

    /// The same run, with requests also counted in `tally`.
    #[must_use]
    pub fn with_tally(&self, tally: Arc<AtomicU64>) -> Self {
        Self { tally: self.tally.clone().or(Some(tally)), ..self.clone() }
    }

    /// The same run, with the rows that sources hold back counted against `budget`.
    #[must_use]
    pub fn with_budget(&self, budget: MemoryBudget) -> Self {
        Self { budget: self.budget.clone().or(Some(budget)), ..self.clone() }
    }

    /// An empty reservation in the run's memory budget, for rows that a source must hold back.
    pub fn reserve(&self) -> Reservation {
        self.budget.clone().unwrap_or_else(|| MemoryBudget::new(usize::MAX)).reserve()
    }

    /// Whether records should carry their bodies.
    pub fn wants_bodies(&self) -> bool {
        self.run.observers.iter().any(|observer| observer.wants_bodies())
    }

    /// Records a request that has ended, failed or been cancelled.
    pub fn record(&self, record: &RequestRecord) {
        self.update(|stats| {
            stats.requests += 1;
            stats.retries += u64::from(record.is_retry);
            stats.bytes += record.bytes;
            stats.time += record.duration;
            stats.latency = stats.latency.into_iter().chain(record.latency).min();
        });
        if let Some(tally) = &self.tally {
            tally.fetch_add(1, Ordering::Relaxed);
        }
        for observer in &self.run.observers {
            observer.request(record);
        }
    }

    /// Adds a notice to the report, unless it is there.
    pub fn notify(&self, notice: Notice) {
        let mut state = self.state();
        if !state.notices.contains(&notice) {
            state.notices.push(notice);
        }
    }

    /// The run's one value of type `T`, for what a source keeps between calls of one query.
    pub fn scratch<T: Default + Send + Sync + 'static>(&self) -> Arc<T> {
        let mut state = self.state();
        let value = state.scratch.entry(TypeId::of::<T>()).or_insert_with(|| Arc::new(T::default()));
        Arc::clone(value).downcast().unwrap_or_default()
    }

    /// Counts results that were handed out.
    pub fn count_results(&self, rows: u64) {
        let mut state = self.state();
        state.rows += rows;
        if rows > 0 {
            state.first_row.get_or_insert_with(|| self.run.started.elapsed());
        }
    }

    /// Stops the report's clock.
    pub fn finish(&self) {
        self.state().ended.get_or_insert_with(|| self.run.started.elapsed());
    }

    /// The report so far.
    pub fn report(&self) -> Report {
        let state = self.state();
        Report {
            members: state.members.values().cloned().collect(),
            notices: state.notices.clone(),
            rows: state.rows,
            first_row: state.first_row,
            elapsed: state.ended.unwrap_or_else(|| self.run.started.elapsed()),
        }
    }

    /// The shortest wait for an answer of this member so far.
    pub fn latency(&self, member: &str) -> Option<Duration> {
        self.state().members.get(member)?.latency
    }

    /// Whether the call is on behalf of a member. A nested federation's work counts for the
    /// outermost one.
    pub(crate) fn is_nested(&self) -> bool {
        self.member.is_some()
    }

    pub(crate) fn for_member(&self, name: &Arc<str>, location: impl FnOnce() -> Option<String>) -> Self {
        if self.is_nested() {
            return self.clone();
        }
        let stats = || MemberStats { name: name.to_string(), location: location(), ..MemberStats::default() };
        self.state().members.entry(Arc::clone(name)).or_insert_with(stats);
        Self { member: Some(Arc::clone(name)), ..self.clone() }
    }

    pub(crate) fn update(&self, change: impl FnOnce(&mut MemberStats)) {
        let name = self.member.clone().unwrap_or_default();
        change(self.state().members.entry(name).or_default());
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.run.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
