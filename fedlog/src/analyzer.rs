//! The analyzer, which reads log entries and deduces BGPs from them.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use crate::deduce::deduce;
use crate::request::LogRequest;
use crate::settings::{DeductionSettings, Method};
use crate::subquery::{LogTime, TimeSpan};
use crate::window::ClientWindow;
use crate::{Concepts, Damage, DeducedBgp, Entry, Findings, Statistics, Tally};

/// Deduces BGPs from entries that come roughly in order of time.
///
/// It keeps a window of recent requests for each client. A BGP is returned once the
/// [gap](Self::with_gap) has passed since the last of its requests.
pub struct Analyzer {
    settings: DeductionSettings,
    capacity: usize,
    keeps_clients: bool,
    windows: HashMap<Arc<str>, ClientWindow>,
    /// The clients by the time of their last request.
    idle_since: BTreeSet<(LogTime, Arc<str>)>,
    /// The approximate number of bytes in all windows together.
    size: usize,
    statistics: Statistics,
}

impl Default for Analyzer {
    fn default() -> Self {
        Self::new()
    }
}

impl Analyzer {
    /// Creates an analyzer with the default method and a gap of one hour.
    pub fn new() -> Self {
        Self {
            settings: DeductionSettings { method: Method::default(), gap: Duration::from_secs(3600), concepts: None },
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

    /// Enables FETA's concept check, which accepts a hash join only between values of similar
    /// classes.
    #[must_use]
    pub fn with_concepts(mut self, concepts: Concepts) -> Self {
        self.settings.concepts = Some(concepts);
        self
    }

    /// Sets roughly how many bytes all windows may hold. The default is 256 MiB. Beyond that, the
    /// windows that have been idle longest are closed early, which [`Statistics::closed_early`]
    /// counts.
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

    /// Adds the next entry, and returns the BGPs that are finished by the time of that entry.
    #[must_use]
    pub fn push(&mut self, entry: &Entry) -> Vec<DeducedBgp> {
        let Some(request) = self.request(entry) else { return Vec::new() };
        let unrolled = request.read(entry);
        self.statistics.without_answer += u64::from(unrolled.lacks_answer);
        if let Some(fault) = unrolled.fault {
            self.note(Damage::new(entry.place.clone(), fault));
        }

        let now = LogTime::of(entry.time);
        let gap = self.settings.gap;
        let mut bgps = Vec::new();
        while self.idle_since.first().is_some_and(|(since, _)| since.plus(gap) < now) {
            self.close_longest_idle(&mut bgps);
        }
        let (client, mut window) =
            self.take(&entry.client).unwrap_or_else(|| ((*entry.client).into(), ClientWindow::new(now)));
        let merge_within = (!matches!(self.settings.method, Method::Minepi { .. })).then_some(gap);
        if self.settings.method == Method::Refined {
            window.note_pause(now);
        }
        window.begin_request(now, Duration::ZERO);
        for occurrence in unrolled.occurrences {
            window.add(occurrence, merge_within);
        }
        if window.is_due(gap) {
            self.extract_finished(&client, &mut window, &mut bgps);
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
    pub fn flush(&mut self) -> Vec<DeducedBgp> {
        let mut bgps = Vec::new();
        while !self.idle_since.is_empty() {
            self.close_longest_idle(&mut bgps);
        }
        bgps
    }

    /// Returns the counts of the entries so far.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// Parses the request of an entry, and counts the entry in the statistics.
    fn request(&mut self, entry: &Entry) -> Option<LogRequest> {
        let statistics = &mut self.statistics;
        if entry.has_failed() {
            statistics.failed += 1;
            return None;
        }
        let request =
            LogRequest::of(entry).map_err(|why| statistics.add_damage(Damage::new(entry.place.clone(), why))).ok()?;
        let counter = match request {
            Some(LogRequest::Fragment(_)) => &mut statistics.fragment_requests,
            Some(LogRequest::Sparql { .. }) => &mut statistics.sparql_requests,
            None if entry.is_post && entry.body.is_none() => &mut statistics.without_body,
            None => &mut statistics.unrelated,
        };
        *counter += 1;
        request
    }

    fn take(&mut self, client: &str) -> Option<(Arc<str>, ClientWindow)> {
        let (client, window) = self.windows.remove_entry(client)?;
        self.idle_since.remove(&(window.span.last, Arc::clone(&client)));
        self.size -= window.size;
        Some((client, window))
    }

    fn close_longest_idle(&mut self, bgps: &mut Vec<DeducedBgp>) {
        if let Some((client, mut window)) = self.idle_since.pop_first().and_then(|(_, client)| self.take(&client)) {
            window.sort();
            bgps.extend(
                deduce(&window, &self.settings).into_iter().map(|deduced| self.attributed(deduced.bgp, &client)),
            );
        }
    }

    /// Takes the finished BGPs out of the window of a client that never pauses for as long as the
    /// gap.
    fn extract_finished(&self, client: &str, window: &mut ClientWindow, bgps: &mut Vec<DeducedBgp>) {
        window.sort();
        let now = TimeSpan::at(window.span.last);
        let mut keep: Vec<bool> =
            window.subqueries.iter().map(|subquery| subquery.span.is_near(now, self.settings.gap)).collect();
        let (open, finished): (Vec<_>, Vec<_>) = deduce(window, &self.settings)
            .into_iter()
            .partition(|deduced| deduced.subqueries.iter().any(|subquery| keep[*subquery]));
        for subquery in open.iter().flat_map(|deduced| &deduced.subqueries) {
            keep[*subquery] = true;
        }
        bgps.extend(finished.into_iter().map(|deduced| self.attributed(deduced.bgp, client)));
        window.retain(&keep);
    }

    /// Adds the client's name to a BGP, if clients are to be kept.
    fn attributed(&self, mut bgp: DeducedBgp, client: &str) -> DeducedBgp {
        bgp.clients.extend((self.keeps_clients && !client.is_empty()).then(|| client.to_owned()));
        bgp
    }
}
