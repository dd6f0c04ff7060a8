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

use super::form::Identity;
use super::page::{Page, fingerprint};
use super::server::Server;

/// A page with this many triples does not come twice by chance.
const TELLING_SIZE: usize = 10;
/// So many empty or repeated pages in a row will not end.
const MAX_IDLE_PAGES: usize = 50;

type Fetch = MaybeDone<BoxFuture<'static, Result<Arc<Page>, SourceError>>>;

pub(super) struct Pager {
    server: Arc<Server>,
    context: Context,
    /// The last page's link.
    next: Option<Url>,
    /// From `next` on. A page counts only once the one before has linked to it.
    ahead: VecDeque<(Url, Fetch)>,
    has_guessed_wrong: bool,
    read: u64,
    promised: u64,
    urls: HashSet<u128>,
    contents: HashSet<u128>,
    idle_pages: usize,
}

impl Pager {
    pub(super) fn new(server: &Arc<Server>, context: &Context) -> Self {
        Self {
            server: Arc::clone(server),
            context: context.clone(),
            next: None,
            ahead: VecDeque::new(),
            has_guessed_wrong: false,
            read: 0,
            promised: 0,
            urls: HashSet::new(),
            contents: HashSet::new(),
            idle_pages: 0,
        }
    }

    /// Takes note of a page and its link.
    pub(super) fn turn(&mut self, page: &Page) -> Result<(), SourceError> {
        (self.read, self.promised) = (self.read + 1, page.total_pages().unwrap_or(0));
        let is_repeat = !self.contents.insert(page.fingerprint);
        self.idle_pages = if is_repeat { self.idle_pages + 1 } else { 0 };
        self.urls.insert(fingerprint(Identity::of(&page.url)));
        let leads_back = page.next.as_ref().is_some_and(|next| !self.urls.insert(fingerprint(Identity::of(next))));
        if leads_back || (is_repeat && page.data.len() >= TELLING_SIZE) || self.idle_pages > MAX_IDLE_PAGES {
            let fault = if leads_back { "links back to an earlier one" } else { "repeats an earlier one" };
            let message = format!("the pages of a fragment run in a loop: page {} {fault}", self.read);
            return Err(SourceError::new(SourceErrorKind::Incomplete, message));
        }
        self.next = page.next.clone();
        if self.ahead.front().is_some_and(|(guess, _)| Some(guess) != self.next.as_ref()) {
            self.ahead.clear();
            self.has_guessed_wrong = true;
        }
        Ok(())
    }

    /// The pages that the count says are still to come.
    pub(super) fn pages_left(&self) -> Option<u64> {
        self.promised.checked_sub(self.read).filter(|left| *left > 0)
    }

    /// Starts the requests that are worth it, when the caller is likely to read `wanted` more pages.
    pub(super) async fn look_ahead(&mut self, wanted: u64) {
        // A caller who reads on past its demand, or links that go on past the count, earn trust slowly.
        let earned = self.read / 4;
        let window = wanted.max(earned).min(self.pages_left().unwrap_or(earned));
        let window = window.min(self.server.client.parallelism() as u64);
        for distance in self.ahead.len() as u64..window {
            let next = self.next.as_ref().filter(|_| distance == 0 || !self.has_guessed_wrong);
            let Some(url) = next.and_then(|next| later_page(next, distance)) else { break };
            self.request(url);
        }
        poll_fn(|waker| {
            self.drive(waker);
            Poll::Ready(())
        })
        .await;
    }

    pub(super) async fn next(&mut self) -> Result<Option<Arc<Page>>, SourceError> {
        let Some(url) = self.next.take() else { return Ok(None) };
        if self.ahead.is_empty() {
            self.request(url);
        }
        let page = poll_fn(|waker| {
            self.drive(waker);
            let done = self.ahead.front_mut().and_then(|(_, fetch)| Pin::new(fetch).take_output());
            done.map_or(Poll::Pending, Poll::Ready)
        })
        .await;
        self.ahead.pop_front();
        page.map(Some)
    }

    fn request(&mut self, url: Url) {
        let (server, context, target) = (Arc::clone(&self.server), self.context.clone(), url.clone());
        self.ahead.push_back((url, maybe_done(async move { server.page(target, &context).await }.boxed())));
    }

    fn drive(&mut self, waker: &mut std::task::Context<'_>) {
        self.ahead.iter_mut().for_each(|(_, fetch)| _ = fetch.poll_unpin(waker));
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
