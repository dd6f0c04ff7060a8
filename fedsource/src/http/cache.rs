//! A private cache of responses to GET requests (RFC 9111), which evicts the least recently used.
//!
//! It never guesses a lifetime: an answer without one is kept only if it can be revalidated.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use http_cache_semantics::{CacheOptions, CachePolicy};
use reqwest::Method;
use reqwest::header::{AGE, CACHE_CONTROL, DATE, ETAG, EXPIRES, IF_MODIFIED_SINCE, IF_NONE_MATCH, LAST_MODIFIED};

use super::{HttpDocument, ResponseHead};
use crate::mutex::lock;

/// One response may take at most the cache's capacity divided by this number.
const LARGEST_SHARE: usize = 4;
/// The memory that an entry is assumed to take in addition to its key, headers and body.
const OVERHEAD: usize = 512;

/// The URL and all headers of a request. The key thus includes the credentials and any header that
/// `Vary` names.
type CacheKey = Arc<[u8]>;

#[derive(Clone)]
pub(super) struct ResponseCache {
    capacity: usize,
    state: Arc<Mutex<CacheState>>,
}

#[derive(Default)]
struct CacheState {
    entries: HashMap<CacheKey, (u64, CachedResponse)>,
    by_use: BTreeMap<u64, CacheKey>,
    clock: u64,
    size: usize,
}

#[derive(Clone)]
struct CachedResponse {
    document: HttpDocument,
    requested_at: Instant,
    lifetime: Duration,
    size: usize,
}

/// The result of looking up one request: the stored response, if any, and the key for storing a new one.
pub(super) struct CacheSlot {
    cache: ResponseCache,
    key: CacheKey,
    entry: Option<CachedResponse>,
    requested_at: Instant,
}

/// A response that is being copied into the cache as its body arrives.
pub(super) struct PendingCacheEntry {
    slot: CacheSlot,
    head: ResponseHead,
    body: Vec<u8>,
}

impl ResponseCache {
    pub(super) fn new(capacity: usize) -> Self {
        Self { capacity, state: Arc::default() }
    }

    pub(super) fn clear(&self) {
        *lock(&self.state) = CacheState::default();
    }

    /// Looks the request up, and makes it conditional if a response is stored. A retry evicts the stored
    /// response, since that may be the one that failed.
    pub(super) fn slot(&self, request: &mut reqwest::Request, is_retry: bool) -> Option<CacheSlot> {
        if request.method() != Method::GET {
            return None;
        }
        let mut key = request.url().as_str().as_bytes().to_vec();
        for (name, value) in request.headers() {
            key.extend([b"\n", name.as_str().as_bytes(), b":", value.as_bytes()].concat());
        }
        let key = CacheKey::from(key);
        let mut state = lock(&self.state);
        let entry = state.remove(&key).filter(|_| !is_retry);
        if let Some(entry) = &entry {
            state.insert(Arc::clone(&key), entry.clone(), self.capacity);
            for (validator, condition) in [(ETAG, IF_NONE_MATCH), (LAST_MODIFIED, IF_MODIFIED_SINCE)] {
                if let Some(value) = entry.document.head.headers.get(validator) {
                    request.headers_mut().insert(condition, value.clone());
                }
            }
        }
        Some(CacheSlot { cache: self.clone(), key, entry, requested_at: Instant::now() })
    }
}

impl CacheState {
    fn remove(&mut self, key: &CacheKey) -> Option<CachedResponse> {
        let (used, entry) = self.entries.remove(key)?;
        self.by_use.remove(&used);
        self.size -= entry.size;
        Some(entry)
    }

    fn insert(&mut self, key: CacheKey, entry: CachedResponse, capacity: usize) {
        self.remove(&key);
        self.clock += 1;
        self.size += entry.size;
        self.by_use.insert(self.clock, Arc::clone(&key));
        self.entries.insert(key, (self.clock, entry));
        while self.size > capacity
            && let Some((_, oldest)) = self.by_use.pop_first()
        {
            self.remove(&oldest);
        }
    }
}

impl CacheSlot {
    pub(super) fn fresh(&self) -> Option<HttpDocument> {
        let entry = self.entry.as_ref().filter(|entry| entry.requested_at.elapsed() < entry.lifetime)?;
        Some(entry.document.clone())
    }

    /// Returns the stored response, if `head` says that it is still valid.
    pub(super) fn revalidated(mut self, head: &ResponseHead) -> Option<HttpDocument> {
        let mut document = self.entry.take().filter(|_| head.status == 304)?.document;
        let stored = &mut document.head.headers;
        for name in [AGE, DATE] {
            stored.remove(name);
        }
        for name in [AGE, CACHE_CONTROL, DATE, ETAG, EXPIRES] {
            if head.headers.contains_key(&name) {
                stored.remove(&name);
            }
            head.headers.get_all(&name).iter().for_each(|value| _ = stored.append(&name, value.clone()));
        }
        self.store(document.clone());
        Some(document)
    }

    /// Drops the stored answer, and starts a copy of the new one if that may be kept.
    pub(super) fn start_entry(self, head: ResponseHead) -> Option<PendingCacheEntry> {
        lock(&self.cache.state).remove(&self.key);
        lifetime(&head).map(|_| PendingCacheEntry { slot: self, head, body: Vec::new() })
    }

    fn store(self, document: HttpDocument) {
        let mut state = lock(&self.cache.state);
        let Some(lifetime) = lifetime(&document.head) else {
            state.remove(&self.key);
            return;
        };
        let headers: usize = document.head.headers.iter().map(|(name, value)| name.as_str().len() + value.len()).sum();
        let size = OVERHEAD + 2 * self.key.len() + headers + document.body.len();
        state.insert(
            self.key,
            CachedResponse { document, requested_at: self.requested_at, lifetime, size },
            self.cache.capacity,
        );
    }
}

impl PendingCacheEntry {
    /// Appends a chunk. Returns `None` if the response has become too large to cache.
    pub(super) fn add(mut self, chunk: &[u8]) -> Option<Self> {
        (self.body.len() + chunk.len() <= self.slot.cache.capacity / LARGEST_SHARE).then(|| {
            self.body.extend_from_slice(chunk);
            self
        })
    }

    pub(super) fn store(self) {
        self.slot.store(HttpDocument { head: self.head, body: self.body.into_boxed_slice().into() });
    }
}

/// Returns how long a response stays fresh, or `None` if it must not be stored.
fn lifetime(head: &ResponseHead) -> Option<Duration> {
    let mut response = ::http::Response::new(());
    response.headers_mut().clone_from(&head.headers);
    // Directives are the same in any case, and the policy knows only small letters.
    for directives in
        response.headers_mut().iter_mut().filter_map(|(name, value)| (name == CACHE_CONTROL).then_some(value))
    {
        *directives = ::http::HeaderValue::from_bytes(&directives.as_bytes().to_ascii_lowercase()).ok()?;
    }
    let options = CacheOptions {
        shared: false,
        cache_heuristic: 0.0,
        immutable_min_time_to_live: Duration::ZERO,
        ..CacheOptions::default()
    };
    let now = SystemTime::now();
    let policy = CachePolicy::new_options(&::http::Request::new(()), &response, now, options);
    if head.status != 200 || !head.is_end_verified || !policy.is_storable() {
        return None;
    }
    let lifetime = policy.time_to_live(now);
    let can_revalidate = head.headers.contains_key(ETAG) || head.headers.contains_key(LAST_MODIFIED);
    (can_revalidate || !lifetime.is_zero()).then_some(lifetime)
}
