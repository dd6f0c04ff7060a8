//! A request, as a source describes it.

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
    /// The media type and the content of the body.
    pub(super) body: Option<(&'static str, Bytes)>,
    pub(super) is_retry: bool,
    pub(super) is_final: Arc<dyn Fn(&HttpFailure) -> bool + Send + Sync>,
    /// The number of bytes in an error's body that may merely repeat the request before the cause is
    /// named.
    pub(super) echo_length: usize,
}

impl HttpRequest {
    pub(crate) fn get(url: Url, accept: &'static str) -> Self {
        Self { url, accept, body: None, is_retry: false, is_final: Arc::new(|_| false), echo_length: 0 }
    }

    pub(crate) fn post(url: Url, accept: &'static str, media_type: &'static str, body: impl Into<Bytes>) -> Self {
        Self { body: Some((media_type, body.into())), ..Self::get(url, accept) }
    }

    /// Sets whether the request replaces one that failed. If so, it counts as a retry and bypasses the
    /// cache.
    pub(crate) fn retrying(self, is_retry: bool) -> Self {
        Self { is_retry, ..self }
    }

    /// Sets a test for failures that must not be retried, although their status suggests a retry.
    pub(crate) fn final_when(self, is_final: impl Fn(&HttpFailure) -> bool + Send + Sync + 'static) -> Self {
        Self { is_final: Arc::new(is_final), ..self }
    }

    /// Reads `echo_length` more bytes of an error's body, because it may start with a copy of the
    /// request.
    pub(crate) fn echoing(self, echo_length: usize) -> Self {
        Self { echo_length, ..self }
    }

    pub(super) fn method(&self) -> Method {
        if self.body.is_some() { Method::POST } else { Method::GET }
    }
}
