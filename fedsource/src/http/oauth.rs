//! OAuth 2.0's client-credentials grant (RFC 6749, section 4.4).

use std::fmt;
use std::time::{Duration, Instant};

use fedcore::{Context, Credentials, Headers, OutgoingRequest, SourceError, SourceErrorKind, async_trait};
use serde_json::Value;
use tokio::sync::Mutex;

use super::{Http, HttpOptions, HttpRequest, MemberClient};

/// A token is renewed after this share of its lifetime, so that it does not expire on the way.
const USED_LIFETIME: f64 = 0.9;

/// Credentials that get a token from an authorization server, and a new one when it expires or is refused.
///
/// ```
/// use fedsource::{HttpOptions, OAuthClient};
///
/// let oauth = OAuthClient::new("https://login.example.org/token", "my-service", "secret")?.with_scope("read");
/// let options = HttpOptions::default().with_credentials(oauth);
/// # Ok::<_, fedcore::SourceError>(())
/// ```
pub struct OAuthClient {
    client: MemberClient,
    login: (String, String),
    scope: Option<String>,
    token: Mutex<Option<Token>>,
}

struct Token {
    headers: Headers,
    received: Instant,
    lifetime: Duration,
}

impl OAuthClient {
    /// Describes a client of the token endpoint at this URL. Nothing is sent yet.
    ///
    /// # Errors
    ///
    /// Fails if it is not an HTTP or HTTPS URL.
    pub fn new(token_url: &str, client_id: &str, client_secret: &str) -> Result<Self, SourceError> {
        let encoded = |text: &str| form_urlencoded::byte_serialize(text.as_bytes()).collect();
        let login = (encoded(client_id), encoded(client_secret));
        let own = Self { client: MemberClient::new(token_url)?, login, scope: None, token: Mutex::default() };
        Ok(own.with_http(Http::default()).with_options(HttpOptions::default()))
    }

    /// Asks for tokens with this scope.
    #[must_use]
    pub fn with_scope(self, scope: &str) -> Self {
        Self { scope: Some(scope.to_owned()), ..self }
    }

    /// Uses these connections in place of the process-wide ones.
    #[must_use]
    pub fn with_http(self, http: Http) -> Self {
        Self { client: self.client.with_http(http.with_own_limits()), ..self }
    }

    /// Sets the timeouts, retries and certificates for the token endpoint.
    #[must_use]
    pub fn with_options(self, options: HttpOptions) -> Self {
        Self { client: self.client.with_options(options.with_basic_auth(&self.login.0, &self.login.1)), ..self }
    }

    async fn request_token(&self) -> Result<Token, SourceError> {
        let form = form_urlencoded::Serializer::new(String::new())
            .append_pair("grant_type", "client_credentials")
            .extend_pairs(self.scope.iter().map(|scope| ("scope", scope)))
            .finish();
        let url = self.client.url();
        let failed =
            |cause: &dyn fmt::Display| SourceError::new(SourceErrorKind::Other, format!("the token endpoint: {cause}"));
        let request = HttpRequest::post(url.clone(), "application/json", "application/x-www-form-urlencoded", form);
        // A context of its own keeps the token out of every trace.
        let document =
            self.client.fetch(request, &Context::default()).await.map_err(|failure| failed(&failure.error))?;
        let answer: Value = serde_json::from_slice(&document.body).unwrap_or_default();
        let token = answer["access_token"].as_str().ok_or_else(|| failed(&"its answer has no access_token"))?;
        let lifetime =
            answer["expires_in"].as_f64().and_then(|seconds| Duration::try_from_secs_f64(seconds * USED_LIFETIME).ok());
        Ok(Token {
            headers: Headers::bearer(token),
            received: Instant::now(),
            lifetime: lifetime.unwrap_or(Duration::MAX),
        })
    }
}

#[async_trait]
impl Credentials for OAuthClient {
    async fn headers(&self, _: &OutgoingRequest<'_>) -> Result<Headers, SourceError> {
        // The lock is held during the request, so that concurrent callers share one token.
        let mut kept = self.token.lock().await;
        let token = match kept.take().filter(|token| token.received.elapsed() < token.lifetime) {
            Some(token) => token,
            None => self.request_token().await?,
        };
        Ok(kept.insert(token).headers.clone())
    }

    async fn renew(&self, refused: &Headers) -> bool {
        self.token.lock().await.take_if(|token| token.headers == *refused);
        true
    }
}

impl fmt::Debug for OAuthClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OAuthClient").field(&self.client.url().as_str()).finish()
    }
}
