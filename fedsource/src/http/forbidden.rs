//! Tells a firewall's answer to too many requests from a refusal of one request. Both are status 403.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::request::HttpRequest;

/// A request up to so many times as large as one that has passed is not refused for its size.
const SIMILAR_SIZE: usize = 2;

/// What a 403 is likely to mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Forbidden {
    /// No request has passed, so we are not allowed in.
    Access,
    /// Requests have passed, but none with this method or of this size.
    RateOrForm,
    /// Requests like this one have passed.
    Rate,
}

/// The size of the largest request without a body, and with one, that a member has answered.
#[derive(Default)]
pub(super) struct PassedRequests([AtomicUsize; 2]);

impl PassedRequests {
    pub(super) fn add(&self, request: &HttpRequest) {
        self.like(request).fetch_max(size(request), Ordering::Relaxed);
    }

    pub(super) fn explain_refusal(&self, request: &HttpRequest) -> Forbidden {
        if size(request) <= SIMILAR_SIZE * self.like(request).load(Ordering::Relaxed) {
            Forbidden::Rate
        } else if self.0.iter().any(|largest| largest.load(Ordering::Relaxed) > 0) {
            Forbidden::RateOrForm
        } else {
            Forbidden::Access
        }
    }

    fn like(&self, request: &HttpRequest) -> &AtomicUsize {
        &self.0[usize::from(request.body.is_some())]
    }
}

fn size(request: &HttpRequest) -> usize {
    request.url.as_str().len() + request.body.as_ref().map_or(0, |(_, body)| body.len())
}
