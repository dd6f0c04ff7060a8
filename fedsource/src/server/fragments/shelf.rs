//! The readings that are kept between requests.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use fedcore::Context;
use indexmap::IndexMap;
use tokio::time::Instant;

use super::reading::{Page, Reading, gone};
use super::request::PageRequest;
use super::selector::Selector;
use crate::server::Server;
use crate::server::refusal::Refusal;

/// A first page comes from a reading no older than this.
const FRESH: Duration = Duration::from_secs(30);
/// A reading that nobody has asked for in this time is let go.
const IDLE: Duration = Duration::from_secs(600);
const MOST_READINGS: usize = 1024;

pub(in crate::server) struct Shelf {
    /// By id, the one that was used last at the end.
    entries: Mutex<IndexMap<u64, Entry>>,
    most_quads: usize,
}

#[derive(Clone)]
struct Entry {
    selector: Arc<Selector>,
    reading: Arc<tokio::sync::Mutex<Reading>>,
    started: Instant,
    used: Instant,
    quads: usize,
    has_start: bool,
}

impl Shelf {
    pub(in crate::server) fn new(most_quads: usize) -> Self {
        Self { entries: Mutex::default(), most_quads }
    }

    pub(super) async fn page(
        &self,
        request: &PageRequest,
        server: &Server,
        context: &Context,
    ) -> Result<Page, Refusal> {
        let (id, mut entry) = match self.find(request) {
            Some(found) => found,
            None if request.reading.is_some() => return Err(gone()),
            None => Entry::new(&request.selector, server, context),
        };
        let reading = Arc::clone(&entry.reading);
        let mut reading = reading.lock().await;
        let page = reading.page(request.number).await;
        (entry.used, entry.quads, entry.has_start) = (Instant::now(), reading.len(), reading.has_start());
        let is_paged = page.as_ref().is_ok_and(|page| page.has_next || request.number > 1);
        let mut entries = self.entries();
        if entries.shift_remove(&id).is_some() || is_paged {
            entries.insert(id, entry);
            self.make_room(&mut entries);
        }
        page
    }

    fn find(&self, request: &PageRequest) -> Option<(u64, Entry)> {
        let fits = |(id, entry): &(&u64, &Entry)| {
            let is_usable = || entry.has_start && (request.number > 1 || entry.started.elapsed() < FRESH);
            request.reading.map_or_else(is_usable, |wanted| wanted == **id) && *entry.selector == request.selector
        };
        self.entries().iter().rev().find(fits).map(|(id, entry)| (*id, entry.clone()))
    }

    fn make_room(&self, entries: &mut IndexMap<u64, Entry>) {
        entries.retain(|_, entry| entry.used.elapsed() < IDLE);
        let mut quads: usize = entries.values().map(|entry| entry.quads).sum();
        while entries.len() > MOST_READINGS || (quads > self.most_quads && entries.len() > 1) {
            quads -= entries.shift_remove_index(0).map_or(0, |(_, entry)| entry.quads);
        }
    }

    fn entries(&self) -> MutexGuard<'_, IndexMap<u64, Entry>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Entry {
    /// The id is random, so that a link from before a restart finds nothing.
    fn new(selector: &Selector, server: &Server, context: &Context) -> (u64, Self) {
        let (id, now) = (fastrand::u64(..), Instant::now());
        let reading = Arc::new(Reading::new(id, selector, server, context).into());
        (id, Self { selector: Arc::new(selector.clone()), reading, started: now, used: now, quads: 0, has_start: true })
    }
}
