//! The analyzer, which reads log entries and deduces BGPs from them.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use fedcore::algebra::with_deep_stack;
use rayon::prelude::*;

use super::custom::DeductionMethod;
use crate::deduce::deduce;
use crate::deduce::settings::{DeductionSettings, Method};
use crate::deduce::window::ClientWindow;
use crate::model::agent::is_federation_engine;
use crate::model::entry::RequestMethod;
use crate::model::request::{LogRequest, UnrolledRequest};
use crate::model::subquery::{LogTime, SubqueryPurpose, TimeSpan};
use crate::report::template::{TemplateMatch, TemplateTally};
use crate::report::traffic::Traffic;
use crate::{Concepts, Damage, DeducedBgp, Entry, Findings, Statistics, Tally};

/// A thread takes this many entries at a time.
const ENTRIES_PER_TASK: usize = 64;
/// Entries are parsed ahead until they have unrolled to this many subqueries, which bounds the memory.
const MAX_SUBQUERIES_AHEAD: usize = 100_000;
/// Closed windows wait to be deduced together until they hold this much.
const MAX_CLOSED_BYTES: usize = 32 << 20;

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
    /// The windows that have been closed but not yet deduced, each with its client.
    closed: Vec<(Arc<str>, ClientWindow)>,
    closed_size: usize,
    statistics: Statistics,
    templates: TemplateTally,
    traffic: Traffic,
}

/// What can be made of an entry without looking at any other.
enum ParsedEntry {
    Request {
        is_fragment: bool,
        unrolled: UnrolledRequest,
        origin: RequestOrigin,
    },
    /// The server refused or redirected it. An error counts for its template, if it has one.
    Failed(Option<TemplateMatch>),
    Unrelated,
    Damaged(String),
}

/// What a request counts for.
enum RequestOrigin {
    Template(TemplateMatch),
    /// It is a probe of this engine.
    Engine(&'static str),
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
            settings: DeductionSettings {
                method: Method::default(),
                custom: None,
                gap: Duration::from_secs(3600),
                concepts: None,
            },
            capacity: 256 << 20,
            keeps_clients: false,
            windows: HashMap::new(),
            idle_since: BTreeSet::new(),
            size: 0,
            closed: Vec::new(),
            closed_size: 0,
            statistics: Statistics::default(),
            templates: TemplateTally::default(),
            traffic: Traffic::default(),
        }
    }

    /// Sets the method.
    #[must_use]
    pub fn with_method(mut self, method: Method) -> Self {
        self.settings.method = method;
        self
    }

    /// Deduces by a method of your own, in place of a built-in one.
    #[must_use]
    pub fn with_own_method(mut self, method: impl DeductionMethod) -> Self {
        self.settings.custom = Some(Box::new(method));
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
    /// counts. The templates may hold half as much again, and beyond that the rarest are dropped.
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
        self.findings(tally.into_bgps())
    }

    /// Adds the next entry, and returns the BGPs that are finished by the time of that entry.
    #[must_use]
    pub fn push(&mut self, entry: &Entry) -> Vec<DeducedBgp> {
        let mut bgps = Vec::new();
        self.add(entry, self.parse(entry), &mut bgps);
        self.end_batch(&mut bgps);
        bgps
    }

    /// Adds the next entries, and returns the BGPs that [`push`](Self::push) would. It parses the
    /// entries and deduces the clients' windows on all cores, so it wants a few thousand at a time.
    #[must_use]
    pub fn push_all(&mut self, entries: &[Entry]) -> Vec<DeducedBgp> {
        let subqueries = AtomicUsize::new(0);
        let parse_ahead = |entry| {
            let parsed = (subqueries.load(Ordering::Relaxed) < MAX_SUBQUERIES_AHEAD).then(|| self.parse(entry))?;
            if let ParsedEntry::Request { unrolled, .. } = &parsed {
                subqueries.fetch_add(unrolled.occurrences.len(), Ordering::Relaxed);
            }
            Some(parsed)
        };
        // The threads of the pool have small stacks, and a logged query can be deep.
        let tasks =
            entries.par_chunks(ENTRIES_PER_TASK).map(|task| with_deep_stack(|| task.iter().map(parse_ahead).collect()));
        let parsed: Vec<Vec<Option<ParsedEntry>>> = tasks.collect();
        let mut bgps = Vec::new();
        for (entry, parsed) in entries.iter().zip(parsed.into_iter().flatten()) {
            self.add(entry, parsed.unwrap_or_else(|| self.parse(entry)), &mut bgps);
            if self.closed_size > MAX_CLOSED_BYTES {
                self.deduce_closed(&mut bgps);
            }
        }
        self.end_batch(&mut bgps);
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
            self.close_longest_idle();
        }
        self.deduce_closed(&mut bgps);
        bgps
    }

    /// Returns the counts of the entries so far.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// Returns findings with these BGPs, and with the templates and the traffic of the entries so far.
    pub fn findings(&self, bgps: Vec<DeducedBgp>) -> Findings {
        let templates = self.templates.to_templates();
        Findings { bgps, statistics: self.statistics.clone(), templates, traffic: self.traffic.clone() }
    }

    fn parse(&self, entry: &Entry) -> ParsedEntry {
        if entry.has_failed() {
            let request = entry.is_error().then(|| LogRequest::of(entry).ok().flatten()).flatten();
            return ParsedEntry::Failed(request.map(|request| self.templates.find(request)));
        }
        match LogRequest::of(entry) {
            Ok(Some(request)) => {
                let (is_fragment, unrolled) = (matches!(request, LogRequest::Fragment(_)), request.read(entry));
                let has_probe = unrolled.occurrences.iter().any(|own| own.subquery.purpose == SubqueryPurpose::Probe);
                let engine = entry.software.filter(|software| has_probe && is_federation_engine(software));
                let origin = match engine.or(request.is_own_probe().then_some("fedq")) {
                    Some(engine) => RequestOrigin::Engine(engine),
                    None => RequestOrigin::Template(self.templates.find(request)),
                };
                ParsedEntry::Request { is_fragment, unrolled, origin }
            }
            Ok(None) => ParsedEntry::Unrelated,
            Err(reason) => ParsedEntry::Damaged(reason),
        }
    }

    /// Counts an entry, and adds its subqueries to the window of its client.
    fn add(&mut self, entry: &Entry, parsed: ParsedEntry, bgps: &mut Vec<DeducedBgp>) {
        let prober = if let ParsedEntry::Request { origin: RequestOrigin::Engine(engine), .. } = parsed {
            Some(engine)
        } else {
            None
        };
        self.traffic.add(entry, prober);
        let statistics = &mut self.statistics;
        match parsed {
            ParsedEntry::Request { is_fragment, unrolled, origin } => {
                statistics.fragment_requests += u64::from(is_fragment);
                statistics.sparql_requests += u64::from(!is_fragment);
                statistics.without_answer += u64::from(unrolled.lacks_answer && !entry.is_whole);
                if let Some(fault) = &unrolled.fault {
                    statistics.add_damage(Damage::new(entry.place.clone(), fault));
                }
                if let RequestOrigin::Template(template) = origin {
                    self.templates.add(template, entry);
                }
                self.add_to_window(entry, unrolled, bgps);
            }
            ParsedEntry::Failed(template) => {
                statistics.failed += 1;
                template.into_iter().for_each(|template| self.templates.add(template, entry));
            }
            ParsedEntry::Unrelated if entry.method == RequestMethod::Post && entry.body.is_none() => {
                statistics.without_body += 1;
            }
            ParsedEntry::Unrelated => statistics.unrelated += 1,
            ParsedEntry::Damaged(reason) => statistics.add_damage(Damage::new(entry.place.clone(), reason)),
        }
    }

    /// This waits for the end of a batch, whose entries were matched with the templates as they were before it.
    fn end_batch(&mut self, bgps: &mut Vec<DeducedBgp>) {
        self.deduce_closed(bgps);
        self.statistics.dropped_templates += self.templates.shrink_to(self.capacity / 2);
    }

    fn add_to_window(&mut self, entry: &Entry, unrolled: UnrolledRequest, bgps: &mut Vec<DeducedBgp>) {
        let now = LogTime::of(entry.time);
        let gap = self.settings.gap;
        while self.idle_since.first().is_some_and(|(since, _)| since.plus(gap) < now) {
            self.close_longest_idle();
        }
        let open = if entry.is_whole { None } else { self.take(&entry.client) };
        let (client, mut window) = open.unwrap_or_else(|| ((*entry.client).into(), ClientWindow::new(now)));
        let merge_within = (!self.settings.method.counts_events()).then_some(gap);
        if self.settings.method == Method::Refined {
            window.note_pause(now);
        }
        window.begin_request(now, entry.duration.unwrap_or_default());
        for occurrence in unrolled.occurrences {
            window.add(occurrence, merge_within);
        }
        if entry.is_whole {
            self.closed_size += window.size;
            self.closed.push((client, window));
            return;
        }
        if window.is_due(gap) {
            // The order of the BGPs must not depend on how many entries come at a time.
            self.deduce_closed(bgps);
            self.extract_finished(&client, &mut window, bgps);
        }
        self.size += window.size;
        self.idle_since.insert((window.span.last, Arc::clone(&client)));
        self.windows.insert(client, window);
        while self.size > self.capacity {
            self.statistics.closed_early += 1;
            self.close_longest_idle();
        }
    }

    fn take(&mut self, client: &str) -> Option<(Arc<str>, ClientWindow)> {
        let (client, window) = self.windows.remove_entry(client)?;
        self.idle_since.remove(&(window.span.last, Arc::clone(&client)));
        self.size -= window.size;
        Some((client, window))
    }

    fn close_longest_idle(&mut self) {
        let window = self.idle_since.pop_first().and_then(|(_, client)| self.take(&client));
        self.closed_size += window.as_ref().map_or(0, |(_, window)| window.size);
        self.closed.extend(window);
    }

    fn deduce_closed(&mut self, bgps: &mut Vec<DeducedBgp>) {
        let closed = std::mem::take(&mut self.closed);
        self.closed_size = 0;
        let deduce_window = |(client, mut window): (Arc<str>, ClientWindow)| {
            window.sort();
            deduce(&window, &self.settings)
                .into_iter()
                .map(|deduced| self.attributed(deduced.bgp, &client))
                .collect::<Vec<_>>()
        };
        match closed.len() {
            0 | 1 => bgps.extend(closed.into_iter().flat_map(deduce_window)),
            _ => bgps.par_extend(closed.into_par_iter().flat_map_iter(deduce_window)),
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
