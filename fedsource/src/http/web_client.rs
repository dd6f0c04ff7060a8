//! The HTTP layer, for sources that others write.

use std::fmt;

use fedcore::{Context, SourceError};

use super::member::MemberClient;
use super::options::HttpOptions;
use super::request::HttpRequest;
use super::shared::Http;

/// A client for one web API, with the retries, host limits, credentials and records that the built-in sources have.
#[derive(Clone)]
pub struct WebClient(MemberClient);

impl WebClient {
    /// Creates a client for the API at this URL. Nothing is sent yet.
    ///
    /// # Errors
    ///
    /// Fails if it is not an HTTP or HTTPS URL.
    pub fn new(url: &str) -> Result<Self, SourceError> {
        MemberClient::new(url).map(Self)
    }

    /// Uses these connections and host limits in place of the process-wide ones.
    #[must_use]
    pub fn with_http(self, http: Http) -> Self {
        Self(self.0.with_http(http))
    }

    /// Sets credentials, timeouts, retries and limits.
    #[must_use]
    pub fn with_options(self, options: HttpOptions) -> Self {
        Self(self.0.with_options(options))
    }

    /// Returns the client with a caller's credentials, as [`Source::for_caller`](fedcore::Source::for_caller) needs it.
    #[must_use]
    pub fn for_caller(&self, credentials: std::sync::Arc<dyn fedcore::Credentials>) -> Self {
        Self(self.0.for_caller(credentials))
    }

    /// Returns a description with its URL, which is confidential if it has credentials.
    pub fn description(&self) -> fedcore::Description {
        self.0.description()
    }

    /// Returns its URL without credentials.
    pub fn url(&self) -> &str {
        self.0.url().as_str()
    }

    /// Returns the body at its URL with these further path segments and parameters, which are all escaped.
    ///
    /// # Errors
    ///
    /// Fails if the request does. For an answer that is no success, the error's kind is its status.
    pub async fn get(
        &self,
        segments: &[&str],
        parameters: &[(&str, &str)],
        context: &Context,
    ) -> Result<Vec<u8>, SourceError> {
        let mut url = self.0.url().clone();
        if let Ok(mut path) = url.path_segments_mut()
            && !segments.is_empty()
        {
            path.pop_if_empty().extend(segments);
        }
        for (name, value) in parameters {
            url.query_pairs_mut().append_pair(name, value);
        }
        Ok(self.0.fetch(HttpRequest::get(url, "application/json, */*;q=0.5"), context).await?.body.into())
    }
}

impl fmt::Debug for WebClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("WebClient").field(&self.url()).finish()
    }
}
