//! One call: its blocks side by side, each read page by page, and split if the server refuses it.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use async_stream::try_stream;
use fedcore::{BatchStream, Context, Lookup, SourceError, SourceErrorKind, Subquery};
use futures::{StreamExt, TryStreamExt, stream};

use super::blocks::{self, Block, Single};
use super::matcher::{Matcher, Seen};
use super::pager::Pager;
use super::selector::{OBJECT, Selector};
use super::server::Server;
use super::terms;
use super::visit::{Visits, incomparable_blank_nodes};
use crate::mutex::lock;

struct Call {
    server: Arc<Server>,
    context: Context,
    matcher: Matcher,
    limit: Option<usize>,
    demand: Option<usize>,
}

/// A block and the parts that it is split into share this, so that a split repeats no row.
type SharedSeen = Arc<Mutex<Seen>>;

pub(super) fn evaluate(server: &Arc<Server>, subquery: Subquery, context: &Context) -> BatchStream {
    let (server, context) = (Arc::clone(server), context.clone());
    Box::pin(try_stream! {
        let lookups = Lookup::of(&subquery)?;
        let Some(pattern) = subquery.quads().and_then(|mut quads| quads.pop()) else { return };
        if lookups.is_empty() || subquery.limit == Some(0) {
            return;
        }
        let matcher = Matcher::new(&pattern, &subquery.variables, lookups.first());
        let singles = blocks::singles(&lookups, &matcher);
        drop(lookups);
        let demand = subquery.limit.into_iter().chain(subquery.demand).min();
        let call = Arc::new(Call { server, context, matcher, limit: subquery.limit, demand });
        let mut batches = call.start(singles)?;
        while let Some(batch) = batches.try_next().await? {
            yield batch;
        }
    })
}

impl Call {
    fn start(self: Arc<Self>, mut singles: Vec<Single>) -> Result<BatchStream, SourceError> {
        let whole = Selector::of(&self.matcher.open);
        let known = self.context.scratch::<Visits>().first_page(self.server.serial, &whole);
        let mut terms = singles.iter().flat_map(|single| &single.keys).flatten();
        let has_unnamed = !self.server.settings.has_stable_labels && terms.any(terms::is_unnamed);
        match known.filter(|page| page.next.is_none()) {
            // All of the pattern is at hand.
            Some(page) => {
                if has_unnamed {
                    self.context.scratch::<Visits>().admit_blank_nodes(self.server.serial, &page)?;
                }
                singles = vec![Single { selector: whole, keys: singles.into_iter().flat_map(|s| s.keys).collect() }];
            }
            None if has_unnamed => return Err(incomparable_blank_nodes()),
            None => {}
        }
        Ok(self.answer(singles, usize::MAX, None))
    }

    /// Answers these singles in blocks of at most `most`.
    fn answer(self: Arc<Self>, singles: Vec<Single>, most: usize, seen: Option<SharedSeen>) -> BatchStream {
        let side_by_side = self.server.client.parallelism().min(self.demand.unwrap_or(usize::MAX).max(2));
        let mut rest = VecDeque::from(singles);
        let answers = std::iter::from_fn(move || {
            let block = blocks::cut(&mut rest, most, &self.matcher, &self.server)?;
            Some(Arc::clone(&self).read(block, seen.clone().unwrap_or_default()))
        });
        stream::iter(answers).flatten_unordered(side_by_side).boxed()
    }

    fn read(self: Arc<Self>, block: Block, seen: SharedSeen) -> BatchStream {
        Box::pin(try_stream! {
            let (server, keys, bindings) = (&self.server, block.keys(), block.singles.len());
            let (mut pager, mut rows) = (Pager::new(server, &self.context), 0);
            let mut next = server.first_page(&block.selector, &self.context).await;
            if let Ok(Some(page)) = &next && bindings > 1 {
                server.limits().block_accepted(bindings, page.data.len());
            }
            let mut rest = loop {
                let page = match next {
                    Ok(Some(page)) => page,
                    Ok(None) => return,
                    Err(error) => {
                        drop(pager);
                        break Arc::clone(&self).recover(block, error, seen)?;
                    }
                };
                pager.turn(&page)?;
                let asked = (&block.selector, server.form.get());
                let matches = self.matcher.matches(&page, asked, &keys, &mut lock(&seen));
                if !server.settings.has_stable_labels && matches.has_unnamed_blank_nodes() {
                    self.context.scratch::<Visits>().admit_blank_nodes(server.serial, &page)?;
                }
                rows += matches.rows.len();
                let is_ignored = bindings > 1 && page.next.is_some() && matches.strays * 2 > page.data.len();
                if is_ignored {
                    server.limits().values_ignored();
                }
                let gives_up = is_ignored && pager.pages_left().is_none_or(|pages| pages > bindings as u64);
                let is_enough = self.limit.is_some_and(|limit| rows >= limit);
                if !gives_up && !is_enough {
                    pager.look_ahead(self.pages_wanted(rows)).await;
                }
                if !matches.rows.is_empty() {
                    yield matches.rows;
                }
                if is_enough {
                    return;
                }
                if gives_up {
                    drop(pager);
                    break Arc::clone(&self).answer(block.singles, 1, Some(seen));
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

    /// Asks for less at a time, if the error may mean that the request was too much.
    fn recover(
        self: Arc<Self>,
        block: Block,
        error: SourceError,
        seen: SharedSeen,
    ) -> Result<BatchStream, SourceError> {
        let SourceErrorKind::Status(status) = error.kind() else { return Err(error) };
        let Block { selector, mut singles } = block;
        let (bindings, seen) = (singles.len(), Some(seen));
        match (status, singles.as_mut_slice()) {
            // A literal too long for a URL is looked for among all objects.
            (414 | 431, [single]) => {
                single.selector.terms[OBJECT].take_if(|object| object.is_literal()).ok_or(error)?;
            }
            (_, [_]) => return Err(error),
            (414 | 431, _) => {
                let length = selector.usual_url(self.server.client.url()).as_str().len();
                self.server.limits().url_refused(bindings, length);
            }
            (400 | 403 | 413 | 422, _) => self.server.limits().block_refused(bindings),
            // The server may just be broken. One plain pattern tells, before all the halves try in vain.
            (500, _) => {
                let rest = singles.split_off(1);
                let first = Arc::clone(&self).answer(singles, 1, seen.clone());
                let rest = stream::once(async move {
                    self.server.limits().block_refused(bindings);
                    self.answer(rest, bindings / 2, seen)
                });
                return Ok(first.chain(rest.flatten()).boxed());
            }
            _ => return Err(error),
        }
        Ok(self.answer(singles, bindings.div_ceil(2), seen))
    }
}
