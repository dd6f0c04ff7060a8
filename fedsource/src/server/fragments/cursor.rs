//! A cursor is one pass over a fragment, from which the fragment's pages are cut.
//!
//! A federation returns its rows in a different order each time. A small fragment is therefore read
//! completely and sorted, so that every cursor gives the same pages. A large one is read only as far as
//! clients have paged, and its links name the cursor in their `reading` parameter.

use std::collections::VecDeque;
use std::sync::Arc;

use axum::http::StatusCode;
use fedcore::{Context, Source, SourceError};
use futures::TryStreamExt;
use futures::stream::BoxStream;
use oxrdf::Term;

use super::selector::{QuadSelector, QuadTerms};
use crate::server::error_response::ErrorResponse;
use crate::server::settings::ServerSettings;

/// A fragment of a remote source is small if it has fewer quads than this.
const SMALL_IF_REMOTE: usize = 1000;
/// A fragment of a local source is small if it has fewer quads than this.
const SMALL_IF_LOCAL: usize = 10_000;

pub(super) struct ServedPage {
    pub(super) quads: Vec<QuadTerms>,
    pub(super) size: usize,
    pub(super) total: u64,
    pub(super) has_next: bool,
    /// The id of the cursor, if another cursor would give different pages.
    pub(super) cursor: Option<u64>,
}

pub(super) struct FragmentCursor {
    id: u64,
    selector: QuadSelector,
    source: Arc<dyn Source>,
    context: Context,
    rest: Option<BoxStream<'static, Result<Vec<QuadTerms>, SourceError>>>,
    failure: Option<ErrorResponse>,
    quads: VecDeque<QuadTerms>,
    /// The number of quads that were dropped from the front of `quads`.
    dropped: usize,
    /// Whether every cursor gives the same pages. This is unknown until the start has been read.
    is_repeatable: Option<bool>,
    estimate: Option<u64>,
    page_size: usize,
    /// The size below which the fragment is read completely and sorted.
    small: usize,
    /// The number of quads that are kept before the page that is being read.
    window: usize,
}

pub(super) fn gone() -> ErrorResponse {
    ErrorResponse::new(
        StatusCode::GONE,
        "the earlier pages of this fragment have expired; start again at its first page",
    )
}

impl FragmentCursor {
    pub(super) fn new(id: u64, selector: &QuadSelector, settings: &ServerSettings, context: &Context) -> Self {
        let page_size = settings.limits.page_size.max(1);
        let small = if settings.source.capabilities().local { SMALL_IF_LOCAL } else { SMALL_IF_REMOTE };
        let small = small.max(page_size.saturating_add(1));
        Self {
            id,
            selector: selector.clone(),
            source: Arc::clone(&settings.source),
            context: context.clone(),
            rest: Some(selector.quads(Arc::clone(&settings.source), context.clone(), small)),
            failure: None,
            quads: VecDeque::new(),
            dropped: 0,
            is_repeatable: None,
            estimate: None,
            page_size,
            small,
            window: small.max(settings.limits.kept_triples / 8),
        }
    }

    /// The number of quads that the cursor holds in memory.
    pub(super) fn len(&self) -> usize {
        self.quads.len()
    }

    /// Whether the cursor can still serve the first page, so that a new client can use it.
    pub(super) fn has_start(&self) -> bool {
        self.dropped == 0 && self.failure.is_none()
    }

    /// Returns the page with this number. Cancelling the call loses no quads, so a client that
    /// disconnects does not affect others.
    pub(super) async fn page(&mut self, number: usize) -> Result<ServedPage, ErrorResponse> {
        let start = (number - 1).saturating_mul(self.page_size);
        let end = start.saturating_add(self.page_size);
        if self.is_repeatable.is_none() {
            self.read_to(self.small, 0).await?;
            self.is_repeatable = Some(self.rest.is_none() && self.sort());
        }
        self.read_to(end.saturating_add(1), start).await?;
        let read = self.dropped + self.quads.len();
        if self.rest.is_some() && self.estimate.is_none() {
            self.estimate = Some(self.selector.estimate(&*self.source, &self.context).await?);
        }
        let skipped = start.checked_sub(self.dropped).ok_or_else(gone)?;
        Ok(ServedPage {
            quads: self.quads.iter().skip(skipped).take(self.page_size).cloned().collect(),
            size: self.page_size,
            total: self.estimate.filter(|_| self.rest.is_some()).unwrap_or(0).max(read as u64),
            has_next: read > end,
            cursor: (self.is_repeatable == Some(false)).then_some(self.id),
        })
    }

    async fn read_to(&mut self, count: usize, needed_from: usize) -> Result<(), ErrorResponse> {
        while self.failure.is_none()
            && self.dropped + self.quads.len() < count
            && let Some(rest) = &mut self.rest
        {
            match rest.try_next().await {
                Ok(Some(quads)) => self.quads.extend(quads),
                Ok(None) => self.rest = None,
                Err(error) => self.failure = Some(error.into()),
            }
            // A page has no way to say that it may be incomplete.
            if let Some(notice) = self.context.report().notices.iter().find(|notice| notice.is_incomplete()) {
                self.failure = Some(ErrorResponse::new(StatusCode::BAD_GATEWAY, notice));
            }
            let behind = needed_from.saturating_sub(self.dropped).min(self.quads.len());
            let excess = behind.saturating_sub(self.window);
            self.quads.drain(..excess);
            self.dropped += excess;
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Sorts the quads. Returns whether every cursor gets the same order, which is not so if there are
    /// blank nodes with unstable labels.
    fn sort(&mut self) -> bool {
        self.quads
            .make_contiguous()
            .sort_by_cached_key(|quad| quad.each_ref().map(|term| term.as_ref().map(Term::to_string)));
        self.source.capabilities().stable_blank_nodes
            || !self.quads.iter().flatten().flatten().any(fedcore::rdf12::has_blank_node)
    }
}
