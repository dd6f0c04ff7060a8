//! A request, and the start of its answer.

use std::sync::Arc;

use bytes::Bytes;
use reqwest::Method;
use url::Url;

use super::HttpFailure;

/// A request that is safe to repeat.
#[derive(Clone)]
pub(crate) struct HttpRequest {
    pub(super) url: Url,
    pub(super) accept: &'static str,
    /// With its media type.
    pub(super) body: Option<(&'static str, Bytes)>,
    pub(super) is_retry: bool,
    pub(super) is_final: Arc<dyn Fn(&HttpFailure) -> bool + Send + Sync>,
    /// How much of an error's body may repeat the request before it names the cause.
    pub(super) echo_length: usize,
}

impl HttpRequest {
    pub(crate) fn get(url: Url, accept: &'static str) -> Self {
        Self { url, accept, body: None, is_retry: false, is_final: Arc::new(|_| false), echo_length: 0 }
    }

    pub(crate) fn post(url: Url, accept: &'static str, media_type: &'static str, body: impl Into<Bytes>) -> Self {
        Self { body: Some((media_type, body.into())), ..Self::get(url, accept) }
    }

    /// Marks it as taking the place of one that failed: it counts as a retry and bypasses the cache.
    pub(crate) fn retrying(self, is_retry: bool) -> Self {
        Self { is_retry, ..self }
    }

    /// Names the failures that repeating cannot mend, though their status suggests it.
    pub(crate) fn final_when(self, is_final: impl Fn(&HttpFailure) -> bool + Send + Sync + 'static) -> Self {
        Self { is_final: Arc::new(is_final), ..self }
    }

    /// Reads so many more bytes of an error's body, which may start with an echo of the request.
    pub(crate) fn echoing(self, echo_length: usize) -> Self {
        Self { echo_length, ..self }
    }

    pub(super) fn method(&self) -> Method {
        if self.body.is_some() { Method::POST } else { Method::GET }
    }
}
