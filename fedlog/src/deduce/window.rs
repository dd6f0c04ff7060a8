//! The recent requests of one client.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use oxrdf::Term;

use crate::model::subquery::{LogTime, LoggedSubquery, SubqueryOccurrence, SubqueryShape, TermFingerprint, TimeSpan};

/// A client that has been silent for this long may have started another query.
const PAUSE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct ClientWindow {
    pub(crate) subqueries: Vec<LoggedSubquery>,
    /// The terms of the inputs, by their fingerprints.
    pub(crate) terms: HashMap<TermFingerprint, Term>,
    pub(crate) span: TimeSpan,
    /// The approximate size of the window in bytes.
    pub(crate) size: usize,
    /// For each identity, the index of the newest subquery that has it.
    newest: HashMap<u64, usize>,
    /// The number of the current burst of requests.
    burst: u32,
    /// The number of requests so far.
    requests: u64,
    /// The time by which all requests so far were answered.
    answered_at: LogTime,
    shapes: HashSet<Arc<SubqueryShape>>,
    /// The time when finished BGPs were last taken out.
    reviewed_at: LogTime,
    /// The size that was left then.
    reviewed_size: usize,
}

impl ClientWindow {
    pub(crate) fn new(time: LogTime) -> Self {
        Self { span: TimeSpan::at(time), reviewed_at: time, answered_at: time, ..Self::default() }
    }

    /// Notes a request, to which the subqueries that are added next belong.
    pub(crate) fn begin_request(&mut self, time: LogTime, duration: Duration) {
        self.span = self.span.union(TimeSpan::at(time));
        self.requests += 1;
        self.answered_at = self.answered_at.max(time.plus(duration));
    }

    /// Starts a new burst if the client has paused before this time.
    pub(crate) fn note_pause(&mut self, time: LogTime) {
        // With whole seconds, a pause may look one second longer than it was.
        let slack = if time.is_precise() { Duration::ZERO } else { Duration::from_secs(1) };
        if self.answered_at.plus(PAUSE + slack) < time {
            self.burst = self.burst.wrapping_add(1);
        }
    }

    /// Adds a subquery. If an equal one of its burst is at most `merge_within` away, the two are merged.
    pub(crate) fn add(
        &mut self,
        SubqueryOccurrence { mut subquery, terms }: SubqueryOccurrence,
        merge_within: Option<Duration>,
    ) {
        self.span = self.span.union(subquery.span);
        subquery.burst = self.burst;
        subquery.request = self.requests;
        let identity = subquery.identity();
        if let Some(earlier) = self.newest.get(&identity).map(|index| &mut self.subqueries[*index])
            && earlier.burst == subquery.burst
            && merge_within.is_some_and(|gap| earlier.span.is_near(subquery.span, gap))
        {
            self.size -= earlier.size();
            earlier.merge(subquery);
            self.size += earlier.size();
            return;
        }
        for (input, term) in subquery.inputs.iter().zip(terms) {
            self.terms.entry(input.value).or_insert(term);
        }
        match self.shapes.get(&subquery.shape) {
            Some(shared) => subquery.shape = Arc::clone(shared),
            None => drop(self.shapes.insert(Arc::clone(&subquery.shape))),
        }
        self.size += subquery.size();
        self.newest.insert(identity, self.subqueries.len());
        self.subqueries.push(subquery);
    }

    /// Returns whether to look for finished BGPs though the client is still active. Waiting until
    /// the window has doubled keeps the work linear, however long a query runs.
    pub(crate) fn is_due(&self, gap: Duration) -> bool {
        self.span.last > self.reviewed_at.plus(gap.saturating_mul(2)) && self.size >= 2 * self.reviewed_size
    }

    /// Sorts the subqueries by time. None may be added afterwards until [`retain`](Self::retain)
    /// has been called.
    pub(crate) fn sort(&mut self) {
        self.newest = HashMap::new();
        self.subqueries.sort_by_key(|subquery| (subquery.burst, subquery.span.first));
    }

    pub(crate) fn retain(&mut self, keep: &[bool]) {
        let mut keep = keep.iter();
        self.subqueries.retain(|_| keep.next() == Some(&true));
        self.newest =
            self.subqueries.iter().enumerate().map(|(index, subquery)| (subquery.identity(), index)).collect();
        self.shapes = self.subqueries.iter().map(|subquery| Arc::clone(&subquery.shape)).collect();
        let used: HashSet<TermFingerprint> =
            self.subqueries.iter().flat_map(|subquery| &subquery.inputs).map(|input| input.value).collect();
        self.terms.retain(|value, _| used.contains(value));
        self.size = self.subqueries.iter().map(LoggedSubquery::size).sum();
        self.reviewed_at = self.span.last;
        self.reviewed_size = self.size;
    }
}
