//! Fetches the pages after the first, and prefetches them where their URLs can be predicted.

use std::collections::{HashSet, VecDeque};
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::Poll;

use fedcore::{Context, SourceError, SourceErrorKind};
use futures::FutureExt;
use futures::future::{BoxFuture, MaybeDone, maybe_done};
use url::Url;

use super::form::NormalizedUrl;
use super::page::{FragmentPage, fingerprint};
use super::server::FragmentServer;

/// If a page with at least this many triples comes twice, the server is looping. A smaller page may
/// repeat by chance.
const MIN_DISTINCTIVE_SIZE: usize = 10;
/// After this many empty or repeated pages in a row, the server is taken to be looping.
const MAX_REPEATED_PAGES: usize = 50;

type PageFetch = MaybeDone<BoxFuture<'static, Result<Arc<FragmentPage>, SourceError>>>;

pub(super) struct Pager {
    server: Arc<FragmentServer>,
    context: Context,
    /// The link from the last page read to the next one.
    next: Option<Url>,
    /// The requests for the page at `next` and those after it. A prefetched page is used only once the
    /// page before it has linked to it.
    prefetched: VecDeque<(Url, PageFetch)>,
    has_guessed_wrong: bool,
    pages_read: u64,
    expected_pages: u64,
    urls: HashSet<u128>,
    contents: HashSet<u128>,
    repeated_pages: usize,
}

impl Pager {
    pub(super) fn new(server: &Arc<FragmentServer>, context: &Context) -> Self {
        Self {
            server: Arc::clone(server),
            context: context.clone(),
            next: None,
            prefetched: VecDeque::new(),
            has_guessed_wrong: false,
            pages_read: 0,
            expected_pages: 0,
            urls: HashSet::new(),
            contents: HashSet::new(),
            repeated_pages: 0,
        }
    }

    /// Records a page and its link to the next one. Fails if the pages run in a loop.
    pub(super) fn record_page(&mut self, page: &FragmentPage) -> Result<(), SourceError> {
        self.pages_read += 1;
        self.expected_pages = page.total_pages().unwrap_or(0);
        let is_repeat = !self.contents.insert(page.fingerprint);
        self.repeated_pages = if is_repeat { self.repeated_pages + 1 } else { 0 };
        self.urls.insert(fingerprint(NormalizedUrl::of(&page.url)));
        let leads_back = page.next.as_ref().is_some_and(|next| !self.urls.insert(fingerprint(NormalizedUrl::of(next))));
        if leads_back
            || (is_repeat && page.data.len() >= MIN_DISTINCTIVE_SIZE)
            || self.repeated_pages > MAX_REPEATED_PAGES
        {
            let fault = if leads_back { "links back to an earlier one" } else { "repeats an earlier one" };
            let message = format!("the pages of a fragment run in a loop: page {} {fault}", self.pages_read);
            return Err(SourceError::new(SourceErrorKind::Incomplete, message));
        }
        self.next = page.next.clone();
        if self.prefetched.front().is_some_and(|(guess, _)| Some(guess) != self.next.as_ref()) {
            self.prefetched.clear();
            self.has_guessed_wrong = true;
        }
        Ok(())
    }

    /// The number of pages that remain according to the server's count.
    pub(super) fn pages_left(&self) -> Option<u64> {
        self.expected_pages.checked_sub(self.pages_read).filter(|left| *left > 0)
    }

    /// Starts to fetch the next pages, given that the caller is likely to read `wanted` more.
    pub(super) async fn prefetch(&mut self, wanted: u64) {
        // If the caller reads past its demand, or the links go on past the count, the window grows
        // slowly with the number of pages read.
        let read_ahead = self.pages_read / 4;
        let window = wanted.max(read_ahead).min(self.pages_left().unwrap_or(read_ahead));
        // Requests that start together may get their turns in any order. So they outnumber the places only
        // by and by, or the page that is needed first could be the last to go.
        let client = &self.server.client;
        let gradual = client.parallelism().saturating_add(self.pages_read.saturating_sub(1) as usize);
        let window = window.min(gradual.min(client.requests_to_queue()) as u64);
        for distance in self.prefetched.len() as u64..window {
            let next = self.next.as_ref().filter(|_| distance == 0 || !self.has_guessed_wrong);
            let Some(url) = next.and_then(|next| later_page(next, distance)) else { break };
            self.request(url);
        }
        poll_fn(|waker| {
            self.poll_prefetched(waker);
            Poll::Ready(())
        })
        .await;
    }

    pub(super) async fn next(&mut self) -> Result<Option<Arc<FragmentPage>>, SourceError> {
        let Some(url) = self.next.take() else { return Ok(None) };
        if self.prefetched.is_empty() {
            self.request(url);
        }
        let page = poll_fn(|waker| {
            self.poll_prefetched(waker);
            let done = self.prefetched.front_mut().and_then(|(_, fetch)| Pin::new(fetch).take_output());
            done.map_or(Poll::Pending, Poll::Ready)
        })
        .await;
        self.prefetched.pop_front();
        page.map(Some)
    }

    fn request(&mut self, url: Url) {
        let server = Arc::clone(&self.server);
        let context = self.context.clone();
        let target = url.clone();
        self.prefetched.push_back((url, maybe_done(async move { server.page(target, &context).await }.boxed())));
    }

    fn poll_prefetched(&mut self, waker: &mut std::task::Context<'_>) {
        self.prefetched.iter_mut().for_each(|(_, fetch)| _ = fetch.poll_unpin(waker));
    }
}

/// Returns the URL that is `distance` pages further on, if `url` has a plain `page=N` parameter.
fn later_page(url: &Url, distance: u64) -> Option<Url> {
    if distance == 0 {
        return Some(url.clone());
    }
    let mut parameters: Vec<String> = url.query()?.split('&').map(str::to_owned).collect();
    let page = parameters.iter_mut().find(|parameter| parameter.starts_with("page="))?;
    *page = format!("page={}", page.strip_prefix("page=")?.parse::<u64>().ok()?.checked_add(distance)?);
    let mut later = url.clone();
    later.set_query(Some(&parameters.join("&")));
    Some(later)
}
