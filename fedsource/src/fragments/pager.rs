//! The pages after the first, fetched ahead where their URLs can be foreseen.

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

/// A page with this many triples does not come twice by chance.
const MIN_DISTINCTIVE_SIZE: usize = 10;
/// So many empty or repeated pages in a row will not end.
const MAX_REPEATED_PAGES: usize = 50;

type PageFetch = MaybeDone<BoxFuture<'static, Result<Arc<FragmentPage>, SourceError>>>;

pub(super) struct Pager {
    server: Arc<FragmentServer>,
    context: Context,
    /// The last page's link.
    next: Option<Url>,
    /// From `next` on. A page counts only once the one before has linked to it.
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

    /// Takes note of a page and its link.
    pub(super) fn record_page(&mut self, page: &FragmentPage) -> Result<(), SourceError> {
        self.pages_read = self.pages_read + 1;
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

    /// The pages that the count says are still to come.
    pub(super) fn pages_left(&self) -> Option<u64> {
        self.expected_pages.checked_sub(self.pages_read).filter(|left| *left > 0)
    }

    /// Starts the requests that are worth it, when the caller is likely to read `wanted` more pages.
    pub(super) async fn prefetch(&mut self, wanted: u64) {
        // A caller who reads on past its demand, or links that go on past the count, earn trust slowly.
        let read_ahead = self.pages_read / 4;
        let window = wanted.max(read_ahead).min(self.pages_left().unwrap_or(read_ahead));
        let window = window.min(self.server.client.parallelism() as u64);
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

/// The URL so many pages further on, if it has a plain `page=N`.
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
