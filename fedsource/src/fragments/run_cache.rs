//! The pages that one run of a query keeps, so that it does not fetch them twice.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, OnceLock};

use fedcore::{SourceError, SourceErrorKind};
use url::Url;

use super::page::FragmentPage;
use super::selector::FragmentSelector;
use crate::http::SingleFlight;
use crate::mutex::lock;

/// The total number of triples in the first pages that are kept. Further pages are fetched again when
/// they are needed.
const KEPT_TRIPLES: usize = 100_000;
/// The number of recent pages that are kept. Two patterns that read the same fragment concurrently stay
/// within this many requests of each other.
const RECENT_PAGES: usize = 64;

/// The cache of one run, which lives in [`fedcore::Context::scratch`]. It identifies servers by their
/// serial numbers.
#[derive(Default)]
pub(super) struct RunCache(Mutex<RunCacheState>);

#[derive(Default)]
struct RunCacheState {
    first_pages: HashMap<u64, HashMap<FragmentSelector, Arc<FragmentPage>>>,
    triples: usize,
    pages_with_blank_nodes: HashMap<u64, u64>,
    recent: VecDeque<Arc<RecentPage>>,
}

/// A page that is being fetched or has just arrived.
struct RecentPage {
    server: u64,
    url: Url,
    request: SingleFlight<Arc<FragmentPage>>,
    page: OnceLock<Arc<FragmentPage>>,
}

impl RunCache {
    /// Returns the page at `url`. It runs `fetch` only if this run has not recently requested that page.
    pub(super) async fn fetch_once(
        &self,
        server: u64,
        url: &Url,
        fetch: impl Future<Output = Result<Arc<FragmentPage>, SourceError>> + Send + 'static,
    ) -> Result<Arc<FragmentPage>, SourceError> {
        let recent = self.recent(server, url);
        if let Some(page) = recent.page.get() {
            return Ok(Arc::clone(page));
        }
        let page = recent.request.run(fetch).await?;
        if page.data.len() <= KEPT_TRIPLES / RECENT_PAGES {
            _ = recent.page.set(Arc::clone(&page));
        }
        Ok(page)
    }

    fn recent(&self, server: u64, url: &Url) -> Arc<RecentPage> {
        let all = &mut lock(&self.0).recent;
        if let Some(known) = all.iter().find(|recent| recent.server == server && recent.url == *url) {
            return Arc::clone(known);
        }
        let new =
            Arc::new(RecentPage { server, url: url.clone(), request: SingleFlight::default(), page: OnceLock::new() });
        all.truncate(RECENT_PAGES - 1);
        all.push_front(Arc::clone(&new));
        new
    }

    pub(super) fn first_page(&self, server: u64, selector: &FragmentSelector) -> Option<Arc<FragmentPage>> {
        lock(&self.0).first_pages.get(&server)?.get(selector).cloned()
    }

    pub(super) fn keep_first_page(&self, server: u64, selector: &FragmentSelector, page: &Arc<FragmentPage>) {
        let mut state = lock(&self.0);
        if state.triples + page.data.len() <= KEPT_TRIPLES {
            let is_new =
                state.first_pages.entry(server).or_default().insert(selector.clone(), Arc::clone(page)).is_none();
            state.triples += if is_new { page.data.len() } else { 0 };
        }
    }

    /// Checks that all page-scoped blank nodes of a server come from a single page in this run. For the
    /// nodes of a second page, we could not decide whether they equal those of the first.
    pub(super) fn admit_blank_nodes(&self, server: u64, page: &FragmentPage) -> Result<(), SourceError> {
        if *lock(&self.0).pages_with_blank_nodes.entry(server).or_insert(page.serial) == page.serial {
            return Ok(());
        }
        Err(incomparable_blank_nodes())
    }
}

pub(super) fn incomparable_blank_nodes() -> SourceError {
    let message = "the query needs blank nodes from more than one page, and the server does not skolemize them \
                   (if its labels are the same on every page, set stable blank labels for this member)";
    SourceError::new(SourceErrorKind::Incomplete, message)
}
