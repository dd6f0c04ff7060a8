//! Credentials that are asked for at each request.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;

use crate::error::SourceError;

/// A request that is about to be sent to a member.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct OutgoingRequest<'a> {
    /// The HTTP method.
    pub method: &'a str,
    /// The whole URL.
    pub url: &'a str,
    /// The body, which is empty for a GET.
    pub body: &'a [u8],
}

impl<'a> OutgoingRequest<'a> {
    /// Describes a request.
    pub fn new(method: &'a str, url: &'a str, body: &'a [u8]) -> Self {
        Self { method, url, body }
    }
}

impl fmt::Debug for OutgoingRequest<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OutgoingRequest").field("method", &self.method).finish_non_exhaustive()
    }
}

/// Gives the headers that prove who is asking. It is asked before each request to the member's own origin,
/// retries included, so it can renew a token or sign the request.
///
/// ```
/// use fedcore::{Credentials, Headers, OutgoingRequest, SourceError, async_trait};
///
/// /// A token that another task keeps fresh.
/// struct Rotating(std::sync::RwLock<String>);
///
/// #[async_trait]
/// impl Credentials for Rotating {
///     async fn headers(&self, _: &OutgoingRequest<'_>) -> Result<Headers, SourceError> {
///         Ok(Headers::bearer(&self.0.read().unwrap()))
///     }
/// }
/// ```
#[async_trait]
pub trait Credentials: Send + Sync + 'static {
    /// Returns the headers for one request.
    async fn headers(&self, request: &OutgoingRequest<'_>) -> Result<Headers, SourceError>;

    /// Hears that the server has answered these headers with status 401. Returns whether it has others to try.
    async fn renew(&self, _refused: &Headers) -> bool {
        false
    }
}

#[async_trait]
impl<C: Credentials + ?Sized> Credentials for Arc<C> {
    async fn headers(&self, request: &OutgoingRequest<'_>) -> Result<Headers, SourceError> {
        C::headers(self, request).await
    }

    async fn renew(&self, refused: &Headers) -> bool {
        C::renew(self, refused).await
    }
}

/// HTTP headers whose values are secrets. They are also the simplest [`Credentials`].
#[derive(Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct Headers(Vec<(String, String)>);

impl Headers {
    /// Returns the `Authorization` header for a bearer token.
    pub fn bearer(token: &str) -> Self {
        Self::default().with("authorization", format!("Bearer {}", token.trim()))
    }

    /// Adds a header.
    pub fn with(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.0.push((name.into(), value.into()));
        self
    }

    /// Returns the names and values.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }
}

#[async_trait]
impl Credentials for Headers {
    async fn headers(&self, _: &OutgoingRequest<'_>) -> Result<Headers, SourceError> {
        Ok(self.clone())
    }
}

impl fmt::Debug for Headers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Headers").finish_non_exhaustive()
    }
}
