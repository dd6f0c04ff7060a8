//! The cursors that are kept between requests.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use fedcore::Context;
use indexmap::IndexMap;
use tokio::time::Instant;

use super::cursor::{FragmentCursor, ServedPage, gone};
use super::request::PageRequest;
use super::selector::QuadSelector;
use crate::mutex::lock;
use crate::server::error_response::ErrorResponse;
use crate::server::settings::ServerSettings;

/// A first page is served only from a cursor that is younger than this.
const MAX_AGE_FOR_FIRST_PAGE: Duration = Duration::from_secs(30);
/// A cursor that has not been used for this long is dropped.
const IDLE_TIMEOUT: Duration = Duration::from_secs(600);
const MAX_CURSORS: usize = 1024;

pub(in crate::server) struct CursorCache {
    /// The cursors by id, from the least to the most recently used.
    entries: Mutex<IndexMap<u64, CachedCursor>>,
    max_quads: usize,
}

#[derive(Clone)]
struct CachedCursor {
    selector: Arc<QuadSelector>,
    cursor: Arc<tokio::sync::Mutex<FragmentCursor>>,
    started: Instant,
    used: Instant,
    quads: usize,
    has_start: bool,
}

impl CursorCache {
    pub(in crate::server) fn new(max_quads: usize) -> Self {
        Self { entries: Mutex::default(), max_quads }
    }

    pub(super) async fn page(
        &self,
        request: &PageRequest,
        settings: &ServerSettings,
        context: &Context,
    ) -> Result<ServedPage, ErrorResponse> {
        let (id, mut entry) = match self.find(request) {
            Some(found) => found,
            None if request.cursor.is_some() => return Err(gone()),
            None => CachedCursor::new(&request.selector, settings, context),
        };
        let cursor = Arc::clone(&entry.cursor);
        let mut cursor = cursor.lock().await;
        let page = cursor.page(request.number).await;
        entry.used = Instant::now();
        entry.quads = cursor.len();
        entry.has_start = cursor.has_start();
        let is_paged = page.as_ref().is_ok_and(|page| page.has_next || request.number > 1);
        let mut entries = lock(&self.entries);
        if entries.shift_remove(&id).is_some() || is_paged {
            entries.insert(id, entry);
            self.evict(&mut entries);
        }
        page
    }

    fn find(&self, request: &PageRequest) -> Option<(u64, CachedCursor)> {
        let fits = |(id, entry): &(&u64, &CachedCursor)| {
            let is_usable =
                || entry.has_start && (request.number > 1 || entry.started.elapsed() < MAX_AGE_FOR_FIRST_PAGE);
            request.cursor.map_or_else(is_usable, |wanted| wanted == **id) && *entry.selector == request.selector
        };
        lock(&self.entries).iter().rev().find(fits).map(|(id, entry)| (*id, entry.clone()))
    }

    fn evict(&self, entries: &mut IndexMap<u64, CachedCursor>) {
        entries.retain(|_, entry| entry.used.elapsed() < IDLE_TIMEOUT);
        let mut quads: usize = entries.values().map(|entry| entry.quads).sum();
        while entries.len() > MAX_CURSORS || (quads > self.max_quads && entries.len() > 1) {
            quads -= entries.shift_remove_index(0).map_or(0, |(_, entry)| entry.quads);
        }
    }
}

impl CachedCursor {
    /// The id is random, so that a link from before a restart finds nothing.
    fn new(selector: &QuadSelector, settings: &ServerSettings, context: &Context) -> (u64, Self) {
        let id = fastrand::u64(..);
        let now = Instant::now();
        let cursor = Arc::new(FragmentCursor::new(id, selector, settings, context).into());
        (id, Self { selector: Arc::new(selector.clone()), cursor, started: now, used: now, quads: 0, has_start: true })
    }
}
