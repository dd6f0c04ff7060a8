//! Entries in, BGPs out.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use crate::ask::{Span, Time};
use crate::deduce::{Settings, deduce};
use crate::request::Request;
use crate::window::Window;
use crate::{Bgp, Concepts, Damage, Entry, Findings, Statistics, Tally};

/// How joins are told from requests.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// LIFT and FETA, with each binding traced to its best-supported parent.
    #[default]
    Refined,
    /// LIFT as published: a nested loop wherever an earlier answer holds a later request's terms.
    Lift,
    /// FETA as published: LIFT's loops, and hash joins on variables of one name.
    Feta,
    /// The baseline: pairs of patterns that often occur close together.
    Minepi {
        /// The least number of minimal occurrences in a window.
        support: u64,
        /// Whether bindings are first turned back into variables.
        nested_loops: bool,
    },
}

/// Deduces BGPs from entries that come roughly in order of time.
///
/// It keeps a window for each client, and gives out a BGP once the gap has passed since the last
/// of its requests.
pub struct Analyzer {
    settings: Settings,
    capacity: usize,
    keeps_clients: bool,
    windows: HashMap<Arc<str>, Window>,
    /// The clients by the time of their last request.
    idle_since: BTreeSet<(Time, Arc<str>)>,
    size: usize,
    statistics: Statistics,
}

impl Default for Analyzer {
    fn default() -> Self {
        Self::new()
    }
}

impl Analyzer {
    /// An analyzer with the default method and a gap of one hour.
    pub fn new() -> Self {
        Self {
            settings: Settings { method: Method::default(), gap: Duration::from_secs(3600), concepts: None },
            capacity: 256 << 20,
            keeps_clients: false,
            windows: HashMap::new(),
            idle_since: BTreeSet::new(),
            size: 0,
            statistics: Statistics::default(),
        }
    }

    /// Sets the method.
    #[must_use]
    pub fn with_method(mut self, method: Method) -> Self {
        self.settings.method = method;
        self
    }

    /// Sets the longest pause between two requests of one query.
    #[must_use]
    pub fn with_gap(mut self, gap: Duration) -> Self {
        self.settings.gap = gap;
        self
    }

    /// Accepts a hash join only between values of like classes.
    #[must_use]
    pub fn with_concepts(mut self, concepts: Concepts) -> Self {
        self.settings.concepts = Some(concepts);
        self
    }

    /// Sets roughly how many bytes all windows may hold; the default is 256 MiB. Beyond that, the
    /// longest idle ones close early, which [`Statistics::closed_early`] counts.
    #[must_use]
    pub fn with_capacity(mut self, bytes: usize) -> Self {
        self.capacity = bytes;
        self
    }

    /// Sets whether BGPs name their clients, which are personal data. By default they do not.
    #[must_use]
    pub fn with_clients(mut self, keep: bool) -> Self {
        self.keeps_clients = keep;
        self
    }

    /// Reads all entries and counts the BGPs.
    pub fn analyze(mut self, entries: impl IntoIterator<Item = Result<Entry, Damage>>) -> Findings {
        let mut tally = Tally::new();
        for entry in entries {
            match entry {
                Ok(entry) => tally.extend(self.push(&entry)),
                Err(damage) => self.note(damage),
            }
        }
        tally.extend(self.flush());
        Findings::new(tally.into_bgps(), self.statistics)
    }

    /// Takes the next entry, and gives the BGPs that its time shows to be finished.
    #[must_use]
    pub fn push(&mut self, entry: &Entry) -> Vec<Bgp> {
        let Some(request) = self.request(entry) else { return Vec::new() };
        let reading = request.read(entry);
        self.statistics.without_answer += u64::from(reading.lacks_answer);
        if let Some(fault) = reading.fault {
            self.note(Damage::new(entry.place.clone(), fault));
        }

        let (now, gap) = (Time::of(entry.time), self.settings.gap);
        let mut bgps = Vec::new();
        while self.idle_since.first().is_some_and(|(since, _)| since.plus(gap) < now) {
            self.close_longest_idle(&mut bgps);
        }
        let (client, mut window) =
            self.take(&entry.client).unwrap_or_else(|| ((*entry.client).into(), Window::new(now)));
        let merge_within = (!matches!(self.settings.method, Method::Minepi { .. })).then_some(gap);
        window.span = window.span.union(Span::at(now));
        for sighting in reading.sightings {
            window.add(sighting, merge_within);
        }
        if window.is_due(gap) {
            self.review(&client, &mut window, &mut bgps);
        }
        self.size += window.size;
        self.idle_since.insert((window.span.last, Arc::clone(&client)));
        self.windows.insert(client, window);
        while self.size > self.capacity {
            self.statistics.closed_early += 1;
            self.close_longest_idle(&mut bgps);
        }
        bgps
    }

    /// Counts an entry that could not be read.
    pub fn note(&mut self, damage: Damage) {
        self.statistics.add_damage(damage);
    }

    /// Closes all windows, as at the end of the log.
    #[must_use]
    pub fn flush(&mut self) -> Vec<Bgp> {
        let mut bgps = Vec::new();
        while !self.idle_since.is_empty() {
            self.close_longest_idle(&mut bgps);
        }
        bgps
    }

    /// What became of the entries so far.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    fn request(&mut self, entry: &Entry) -> Option<Request> {
        let statistics = &mut self.statistics;
        if entry.has_failed() {
            statistics.failed += 1;
            return None;
        }
        let request =
            Request::of(entry).map_err(|why| statistics.add_damage(Damage::new(entry.place.clone(), why))).ok()?;
        *match request {
            Some(Request::Fragment(_)) => &mut statistics.fragment_requests,
            Some(Request::Sparql { .. }) => &mut statistics.sparql_requests,
            None if entry.is_post && entry.body.is_none() => &mut statistics.without_body,
            None => &mut statistics.unrelated,
        } += 1;
        request
    }

    fn take(&mut self, client: &str) -> Option<(Arc<str>, Window)> {
        let (client, window) = self.windows.remove_entry(client)?;
        self.idle_since.remove(&(window.span.last, Arc::clone(&client)));
        self.size -= window.size;
        Some((client, window))
    }

    fn close_longest_idle(&mut self, bgps: &mut Vec<Bgp>) {
        if let Some((client, mut window)) = self.idle_since.pop_first().and_then(|(_, client)| self.take(&client)) {
            window.sort();
            bgps.extend(deduce(&window, &self.settings).into_iter().map(|deduced| self.signed(deduced.bgp, &client)));
        }
    }

    /// Takes the finished BGPs out of the window of a client that never pauses.
    fn review(&self, client: &str, window: &mut Window, bgps: &mut Vec<Bgp>) {
        window.sort();
        let now = Span::at(window.span.last);
        let mut keep: Vec<bool> = window.asks.iter().map(|ask| ask.span.is_near(now, self.settings.gap)).collect();
        let (open, finished): (Vec<_>, Vec<_>) =
            deduce(window, &self.settings).into_iter().partition(|deduced| deduced.asks.iter().any(|ask| keep[*ask]));
        for ask in open.iter().flat_map(|deduced| &deduced.asks) {
            keep[*ask] = true;
        }
        bgps.extend(finished.into_iter().map(|deduced| self.signed(deduced.bgp, client)));
        window.retain(&keep);
    }

    fn signed(&self, mut bgp: Bgp, client: &str) -> Bgp {
        bgp.clients.extend((self.keeps_clients && !client.is_empty()).then(|| client.to_owned()));
        bgp
    }
}
