//! Evaluates a subquery on a fragments server.
//!
//! The bindings are packed into blocks, which are requested concurrently. Each block is read page by
//! page, and is split if the server refuses it.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use async_stream::try_stream;
use fedcore::{BatchStream, Context, Lookup, SourceError, SourceErrorKind, Subquery};
use futures::{StreamExt, TryStreamExt, stream};

use super::blocks::{self, BindingBlock, PatternRequest};
use super::doubts::DoubtfulStatements;
use super::matcher::{PageMatcher, SeenTriples};
use super::page::FragmentPage;
use super::pager::Pager;
use super::selector::FragmentSelector;
use super::server::{FragmentServer, ProbedPage};
use super::terms;
use crate::mutex::lock;
use crate::quad_position::OBJECT;

/// The block size at which each binding is sent as a plain triple pattern.
const ONE_BINDING: usize = 1;

/// What all requests for one subquery share.
struct FragmentCall {
    server: Arc<FragmentServer>,
    context: Context,
    matcher: PageMatcher,
    limit: Option<usize>,
    demand: Option<usize>,
    probed: Option<Arc<ProbedPage>>,
}

/// A block shares this set with the parts that it is split into, so that a split repeats no row.
type SharedSeenTriples = Arc<Mutex<SeenTriples>>;

pub(super) fn evaluate(server: &Arc<FragmentServer>, subquery: Subquery, context: &Context) -> BatchStream {
    let server = Arc::clone(server);
    let context = context.clone();
    Box::pin(try_stream! {
        let lookups = Lookup::of(&subquery)?;
        let Some(pattern) = subquery.quads().and_then(|mut quads| quads.pop()) else { return };
        if lookups.is_empty() || subquery.limit == Some(0) {
            return;
        }
        let matcher = PageMatcher::new(&pattern, &subquery.variables, lookups.first());
        let requests = blocks::pattern_requests(&lookups, &matcher);
        drop(lookups);
        let demand = subquery.limit.into_iter().chain(subquery.demand).min();
        let probed = subquery.continuation.and_then(|continuation| continuation.0.downcast::<ProbedPage>().ok());
        let probed = probed.filter(|probed| Arc::ptr_eq(&probed.server, &server));
        let call = Arc::new(FragmentCall { server, context, matcher, limit: subquery.limit, demand, probed });
        let mut batches = call.start(requests).await?;
        while let Some(batch) = batches.try_next().await? {
            yield batch;
        }
    })
}

impl FragmentCall {
    async fn start(self: Arc<Self>, mut requests: Vec<PatternRequest>) -> Result<BatchStream, SourceError> {
        let whole = FragmentSelector::of(&self.matcher.open);
        let has_own = |request: &PatternRequest| request.keys.iter().flatten().any(terms::is_page_scoped);
        let has_page_scoped = !self.server.settings.has_stable_labels && requests.iter().any(has_own);
        if has_page_scoped {
            // Such a key cannot be sent. It can be found only if its own page is the whole fragment.
            let page = self.first_page(&whole).await?.filter(|page| page.next.is_none());
            self.claim_blank_nodes(&*page.ok_or_else(incomparable_blank_nodes)?)?;
        }
        if has_page_scoped || self.probed_page(&whole).is_some_and(|page| page.next.is_none()) {
            let keys = requests.into_iter().flat_map(|request| request.keys).collect();
            requests = vec![PatternRequest { selector: whole, keys }];
        }
        Ok(self.answer(requests, usize::MAX, None))
    }

    fn probed_page(&self, selector: &FragmentSelector) -> Option<&Arc<FragmentPage>> {
        self.probed.as_ref().filter(|probed| probed.selector == *selector).map(|probed| &probed.page)
    }

    async fn first_page(&self, selector: &FragmentSelector) -> Result<Option<Arc<FragmentPage>>, SourceError> {
        match self.probed_page(selector) {
            Some(page) => Ok(Some(Arc::clone(page))),
            None => self.server.first_page(selector, &self.context).await,
        }
    }

    fn claim_blank_nodes(&self, page: &FragmentPage) -> Result<(), SourceError> {
        let usage = self.context.usage(self.server.client.url().as_str());
        usage.claim_blank_nodes(page.fingerprint).then_some(()).ok_or_else(incomparable_blank_nodes)
    }

    /// Answers the requests in blocks of at most `max_bindings`.
    fn answer(
        self: Arc<Self>,
        requests: Vec<PatternRequest>,
        max_bindings: usize,
        seen: Option<SharedSeenTriples>,
    ) -> BatchStream {
        let concurrency = self.server.client.requests_to_queue().min(self.demand.unwrap_or(usize::MAX).max(2));
        let mut rest = VecDeque::from(requests);
        let answers = std::iter::from_fn(move || {
            let block = blocks::next_block(&mut rest, max_bindings, &self.matcher, &self.server)?;
            Some(Arc::clone(&self).read(block, seen.clone().unwrap_or_default()))
        });
        stream::iter(answers).flatten_unordered(concurrency).boxed()
    }

    fn read(self: Arc<Self>, block: BindingBlock, seen: SharedSeenTriples) -> BatchStream {
        Box::pin(try_stream! {
            let server = &self.server;
            let keys = block.keys();
            let bindings = block.requests.len();
            let mut pager = Pager::new(server, &self.context);
            let mut doubtful = DoubtfulStatements::default();
            let mut rows = 0;
            let mut next = self.first_page(&block.selector).await;
            if let Ok(Some(page)) = &next && bindings > 1 {
                server.limits().block_accepted(bindings, page.data.len());
            }
            let mut rest = loop {
                let page = match next {
                    Ok(Some(page)) => page,
                    Ok(None) => {
                        let data = doubtful.into_data(server, &self.context).await?;
                        let rows = self.matcher.rows_for(&data, &keys, &mut lock(&seen));
                        break stream::iter((!rows.is_empty()).then_some(Ok(rows))).boxed();
                    }
                    Err(error) => {
                        drop(pager);
                        break Arc::clone(&self).recover(block, error, seen)?;
                    }
                };
                pager.record_page(&page)?;
                doubtful.add_page(&page, |statement| self.matcher.is_wanted(statement, &keys));
                let asked = (&block.selector, server.form.get());
                let matches = self.matcher.matches(&page, asked, &keys, &mut lock(&seen));
                if !server.settings.has_stable_labels && matches.has_page_scoped_blank_nodes() {
                    self.claim_blank_nodes(&page)?;
                }
                rows += matches.rows.len();
                let is_ignored = bindings > 1 && page.next.is_some() && matches.unrequested * 2 > page.data.len();
                if is_ignored {
                    server.limits().values_ignored();
                }
                let falls_back_to_tpf = is_ignored && pager.pages_left().is_none_or(|pages| pages > bindings as u64);
                let is_enough = self.limit.is_some_and(|limit| rows >= limit);
                if !falls_back_to_tpf && !is_enough {
                    pager.prefetch(self.pages_wanted(rows)).await;
                }
                if !matches.rows.is_empty() {
                    yield matches.rows;
                }
                if is_enough {
                    return;
                }
                if falls_back_to_tpf {
                    drop(pager);
                    break Arc::clone(&self).answer(block.requests, ONE_BINDING, Some(seen));
                }
                next = pager.next().await;
            };
            while let Some(batch) = rest.try_next().await? {
                yield batch;
            }
        })
    }

    fn pages_wanted(&self, rows: usize) -> u64 {
        let page_size = self.server.limits().page_size;
        self.demand.map_or(u64::MAX, |demand| demand.saturating_sub(rows).div_ceil(page_size) as u64)
    }

    /// Retries a block in smaller parts, if the error may mean that the request was too large.
    fn recover(
        self: Arc<Self>,
        block: BindingBlock,
        error: SourceError,
        seen: SharedSeenTriples,
    ) -> Result<BatchStream, SourceError> {
        let SourceErrorKind::Status(status) = error.kind() else { return Err(error) };
        let BindingBlock { selector, mut requests } = block;
        let bindings = requests.len();
        let seen = Some(seen);
        match (status, requests.as_mut_slice()) {
            // A literal that is too long for a URL is left out of the request, and is matched locally.
            (414 | 431, [request]) => {
                request.selector.terms[OBJECT].take_if(|object| object.is_literal()).ok_or(error)?;
            }
            (_, [_]) => return Err(error),
            (414 | 431, _) => {
                let length = selector.conventional_url(self.server.client.url()).as_str().len();
                self.server.limits().url_refused(bindings, length);
            }
            (400 | 403 | 413 | 422, _) => self.server.limits().block_refused(bindings),
            // The server may simply be broken. One plain pattern is sent first to find out, before all
            // the halves fail too.
            (500, _) => {
                let rest = requests.split_off(1);
                let first = Arc::clone(&self).answer(requests, ONE_BINDING, seen.clone());
                let rest = stream::once(async move {
                    self.server.limits().block_refused(bindings);
                    self.answer(rest, bindings / 2, seen)
                });
                return Ok(first.chain(rest.flatten()).boxed());
            }
            _ => return Err(error),
        }
        Ok(self.answer(requests, bindings.div_ceil(2), seen))
    }
}

fn incomparable_blank_nodes() -> SourceError {
    let message = "the query needs blank nodes from more than one page, and the server does not skolemize them \
                   (if its labels are the same on every page, set stable blank labels for this member)";
    SourceError::new(SourceErrorKind::Incomplete, message)
}
