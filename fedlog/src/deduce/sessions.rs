//! Cuts the session of a client into runs, each of which is deduced alone.
//!
//! A client sends the requests of a query in a burst. After a pause it either goes on, which shows
//! in that it asks for later pages or for values that it was given, or it starts something new.

use std::collections::HashMap;
use std::time::Duration;

use crate::model::subquery::{LoggedSubquery, SubqueryPurpose, TermFingerprint, TimeSpan};

/// The requests of this first part of a burst decide whether it continues a run.
const OPENING: Duration = Duration::from_millis(500);

/// A pause is out of a client's rhythm if it is this many times as long as its usual one.
const UNUSUAL: u32 = 20;

/// An engine sends many requests at once, so whole seconds hide its rhythm. Then a pause of this length is usual.
const BLURRED_PAUSE: Duration = Duration::from_secs(5);

/// Requests that belong together: one query, or several that overlap in time.
#[derive(Default)]
pub(super) struct SessionRun {
    /// The subqueries in order of time, with their pages and repetitions merged.
    pub(super) subqueries: Vec<LoggedSubquery>,
    /// For each subquery, the indexes in the window of those that it merges.
    pub(super) origins: Vec<Vec<usize>>,
    by_identity: HashMap<u64, usize>,
}

impl SessionRun {
    fn add(&mut self, index: usize, subquery: LoggedSubquery, gap: Duration) {
        let identity = subquery.identity();
        match self.by_identity.get(&identity) {
            Some(&known) if self.subqueries[known].span.is_near(subquery.span, gap) => {
                self.subqueries[known].merge(subquery);
                self.origins[known].push(index);
            }
            _ => {
                self.by_identity.insert(identity, self.subqueries.len());
                self.subqueries.push(subquery);
                self.origins.push(vec![index]);
            }
        }
    }
}

/// Cuts subqueries at the pauses that may lie between two queries. A client that is always slow
/// pauses inside its queries too, so its pauses count only before what can be a whole query.
fn bursts(subqueries: &[LoggedSubquery]) -> impl Iterator<Item = &[LoggedSubquery]> {
    let pause = |a: &LoggedSubquery, b: &LoggedSubquery| b.span.first.since(a.span.first);
    let pairs = subqueries.array_windows().filter(|[a, b]| a.request != b.request);
    let mut pauses: Vec<Duration> = pairs.map(|[a, b]| pause(a, b)).collect();
    pauses.sort_unstable();
    let usual = pauses.get(pauses.len().saturating_sub(1) / 2).copied().unwrap_or_default();
    let is_engine = subqueries
        .iter()
        .any(|subquery| subquery.purpose == SubqueryPurpose::Probe && subquery.shape.patterns.len() == 1);
    let is_blurred = is_engine && !subqueries.iter().any(|subquery| subquery.span.first.is_precise());
    let longest_usual = usual.saturating_mul(UNUSUAL).max(if is_blurred { BLURRED_PAUSE } else { Duration::ZERO });
    subqueries.chunk_by(move |a, b| {
        // An engine that probes all patterns in one request begins each query with that.
        let may_be_whole = b.batch != 0 || (!is_engine && b.shape.patterns.len() > 1);
        a.burst == b.burst || pause(a, b) <= longest_usual && !may_be_whole
    })
}

/// Cuts subqueries, which must be in order of time, into runs.
pub(super) fn runs(subqueries: &[LoggedSubquery], gap: Duration) -> Vec<SessionRun> {
    let mut runs: Vec<SessionRun> = Vec::new();
    let mut run_of_value: HashMap<TermFingerprint, usize> = HashMap::new();
    let mut run_of_subquery: HashMap<u64, usize> = HashMap::new();
    let mut index = 0;
    for (number, burst) in (0..).zip(bursts(subqueries)) {
        let continued = |subquery: &LoggedSubquery| {
            if subquery.is_later_page() {
                return run_of_subquery.get(&subquery.identity()).copied();
            }
            subquery.inputs.iter().filter_map(|input| run_of_value.get(&input.value)).max().copied()
        };
        let start = TimeSpan::at(burst[0].span.first);
        let opening = burst.iter().take_while(|subquery| start.is_near(TimeSpan::at(subquery.span.first), OPENING));
        let continued: Option<Vec<usize>> = opening.map(continued).collect();
        let run = continued.and_then(|runs| runs.into_iter().max()).unwrap_or(runs.len());
        if run == runs.len() {
            runs.push(SessionRun::default());
        }
        for subquery in burst {
            runs[run].add(index, LoggedSubquery { burst: number, ..subquery.clone() }, gap);
            run_of_subquery.insert(subquery.identity(), run);
            run_of_value.extend(subquery.outputs.iter().flatten().map(|value| (*value, run)));
            index += 1;
        }
    }
    runs
}
