//! The state that is shared by all calls to sources during one run of a query.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use spargebra::algebra::Expression;

use crate::record::QueryOutcome;
use crate::usage::ServerUsage;
use crate::{MemberStats, MemoryBudget, Notice, Observer, Report, RequestRecord, Reservation};

/// The state of one run of a query. A source uses it to record its requests and to report notices.
///
/// All clones refer to the same run.
#[derive(Clone)]
pub struct Context {
    run: Arc<SharedRun>,
    /// The member for which requests are counted.
    member: Option<Arc<str>>,
    /// An additional counter of requests, set by `with_tally`.
    tally: Option<Arc<AtomicU64>>,
    budget: Option<MemoryBudget>,
    deadline: Option<Instant>,
    added_round_trip: Duration,
    #[cfg(feature = "expressions")]
    functions: Option<Arc<crate::expression::Evaluator>>,
}

struct SharedRun {
    started: Instant,
    observers: Vec<Arc<dyn Observer>>,
    state: Mutex<RunRecords>,
}

#[derive(Default)]
struct RunRecords {
    members: BTreeMap<Arc<str>, MemberStats>,
    notices: Vec<Notice>,
    /// For each expression that has met a row: `None` once it has had a value, and until then why it had none.
    causes: HashMap<Expression, Option<String>>,
    usage: HashMap<String, Arc<ServerUsage>>,
    selection_time: Duration,
    selected_sources: usize,
    rows: u64,
    first_row: Option<Duration>,
    ended: Option<Duration>,
}

impl RunRecords {
    fn expression_warnings(&self) -> impl Iterator<Item = Notice> {
        let warning = |(expression, cause): (&Expression, &Option<String>)| {
            let cause = cause.as_ref()?;
            Some(format!("{} is an error in every row: {cause}", crate::sparql::excerpt(expression)))
        };
        self.causes.iter().filter_map(warning).collect::<BTreeSet<_>>().into_iter().map(Notice::Warning)
    }
}

impl Default for Context {
    fn default() -> Self {
        Self::new(Vec::new())
    }
}

impl Context {
    /// Starts a run. The observers are told of each of its requests.
    pub fn new(observers: Vec<Arc<dyn Observer>>) -> Self {
        let run = SharedRun { started: Instant::now(), observers, state: Mutex::default() };
        Self {
            run: Arc::new(run),
            member: None,
            tally: None,
            budget: None,
            deadline: None,
            added_round_trip: Duration::ZERO,
            #[cfg(feature = "expressions")]
            functions: None,
        }
    }

    /// Returns a context for the same run that also counts its requests in `tally`. If this context
    /// already has such a counter, that one is kept.
    #[must_use]
    pub fn with_tally(&self, tally: Arc<AtomicU64>) -> Self {
        Self { tally: self.tally.clone().or(Some(tally)), ..self.clone() }
    }

    /// Returns a context for the same run in which the rows that sources buffer count against
    /// `budget`. If this context already has a budget, that one is kept.
    #[must_use]
    pub fn with_budget(&self, budget: MemoryBudget) -> Self {
        Self { budget: self.budget.clone().or(Some(budget)), ..self.clone() }
    }

    /// Returns the time at which the run is given up, if there is one.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// Returns a context for the same run in which expressions are given up at `deadline`. If this
    /// context already has a deadline, that one is kept.
    #[must_use]
    pub fn with_deadline(&self, deadline: Option<Instant>) -> Self {
        Self { deadline: self.deadline.or(deadline), ..self.clone() }
    }

    /// Returns what is left of the run's budget and time, for the evaluation of an expression.
    #[cfg(feature = "expressions")]
    pub fn allowance(&self) -> crate::expression::Allowance {
        crate::expression::Allowance::new(
            self.budget.as_ref().map_or(usize::MAX, MemoryBudget::available),
            self.deadline,
        )
    }

    /// Records how an expression has fared in some rows. The report warns of one that is an error in
    /// every row of the run.
    #[cfg(feature = "expressions")]
    pub fn record_outcome(&self, expression: &Expression, outcome: &crate::expression::Outcome) {
        use crate::expression::Outcome;
        let cause = match outcome {
            Outcome::Untried => return,
            Outcome::OnlyErrors(cause) => Some(cause.to_string()),
            Outcome::SomeValue => None,
        };
        let causes = &mut self.state().causes;
        match causes.get_mut(expression) {
            Some(known) if cause.is_none() => *known = None,
            Some(_) => {}
            None => _ = causes.insert(expression.clone(), cause),
        }
    }

    /// Returns an empty reservation in the run's memory budget, for rows that a source must buffer.
    pub fn reserve(&self) -> Reservation {
        self.budget.clone().unwrap_or_else(|| MemoryBudget::new(usize::MAX)).reserve()
    }

    /// Returns whether an observer wants records to include the request and response bodies.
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
        if !self.run.observers.is_empty() {
            let record = RequestRecord { member: self.member.as_deref().map(str::to_owned), ..record.clone() };
            self.run.observers.iter().for_each(|observer| observer.request(&record));
        }
    }

    /// Adds a notice to the report, unless an equal one is already there.
    pub fn notify(&self, notice: Notice) {
        let mut state = self.state();
        if let Notice::ProbesReused { created } = notice
            && let Some(Notice::ProbesReused { created: oldest }) =
                state.notices.iter_mut().find(|own| matches!(own, Notice::ProbesReused { .. }))
        {
            *oldest = created.min(*oldest);
        } else if !state.notices.contains(&notice) {
            state.notices.push(notice);
        }
    }

    /// Returns what the run has used of the server at this location.
    pub fn usage(&self, location: &str) -> Arc<ServerUsage> {
        Arc::clone(self.state().usage.entry(location.to_owned()).or_default())
    }

    /// Returns the run's memory budget, if it has one.
    pub fn budget(&self) -> Option<&MemoryBudget> {
        self.budget.as_ref()
    }

    /// Returns a context for the same run whose expressions may call these functions. If this context already
    /// has some, those are kept.
    #[cfg(feature = "expressions")]
    #[must_use]
    pub fn with_functions(&self, functions: &crate::expression::Evaluator) -> Self {
        Self { functions: self.functions.clone().or_else(|| Some(Arc::new(functions.clone()))), ..self.clone() }
    }

    /// Returns the evaluator of the run's expressions, with the user's functions.
    #[cfg(feature = "expressions")]
    pub fn functions(&self) -> crate::expression::Evaluator {
        self.functions.as_deref().cloned().unwrap_or_default()
    }

    /// Adds to the time that source selection has taken. What happens inside a member does not count.
    pub fn add_selection_time(&self, time: Duration) {
        if !self.is_nested() {
            self.state().selection_time += time;
        }
    }

    /// Sets [`Report::selected_sources`]. What happens inside a member does not count.
    pub fn set_selected_sources(&self, count: usize) {
        if !self.is_nested() {
            self.state().selected_sources = count;
        }
    }

    /// Returns a context for the same run in which each HTTP request waits so long, as if its server were far away.
    #[must_use]
    pub fn with_added_round_trip(&self, time: Duration) -> Self {
        Self { added_round_trip: time, ..self.clone() }
    }

    /// Returns that time, which is zero outside of benchmarks.
    pub fn added_round_trip(&self) -> Duration {
        self.added_round_trip
    }

    /// Adds to the number of results that were returned to the caller.
    pub fn count_results(&self, rows: u64) {
        let mut state = self.state();
        state.rows += rows;
        if rows > 0 {
            state.first_row.get_or_insert_with(|| self.run.started.elapsed());
        }
    }

    /// Marks the end of the run, which fixes [`Report::elapsed`].
    pub fn finish(&self) {
        self.state().ended.get_or_insert_with(|| self.run.started.elapsed());
    }

    /// Marks the end of the run, and tells the observers. A query inside a member is no query of its own.
    pub fn end_query(&self, outcome: QueryOutcome<'_>) {
        self.finish();
        if !self.is_nested() && !self.run.observers.is_empty() {
            let report = self.report();
            self.run.observers.iter().for_each(|observer| observer.query(&report, outcome));
        }
    }

    /// Starts another run for the same member, for work that belongs to no single query.
    #[must_use]
    pub fn detached(&self, observers: Vec<Arc<dyn Observer>>) -> Self {
        Self { member: self.member.clone(), ..Self::new(observers) }
    }

    /// Returns the report so far.
    pub fn report(&self) -> Report {
        let state = self.state();
        Report {
            members: state.members.values().cloned().collect(),
            notices: state.notices.iter().cloned().chain(state.expression_warnings()).collect(),
            selection_time: state.selection_time,
            selected_sources: state.selected_sources,
            rows: state.rows,
            first_row: state.first_row,
            elapsed: state.ended.unwrap_or_else(|| self.run.started.elapsed()),
        }
    }

    /// Returns the shortest time that this member has so far taken to begin a response.
    pub fn latency(&self, member: &str) -> Option<Duration> {
        self.state().members.get(member)?.latency
    }

    /// Returns whether this context already belongs to a member. That happens when a member is
    /// itself a federation, whose work is then counted for the outermost member.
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

    fn state(&self) -> MutexGuard<'_, RunRecords> {
        self.run.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
