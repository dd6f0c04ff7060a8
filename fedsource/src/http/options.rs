//! The HTTP settings of one member.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use fedcore::{Credentials, SourceError, SourceErrorKind};
use reqwest::header::{AUTHORIZATION, HeaderMap, HeaderName, HeaderValue};

use super::tls::TlsSettings;

/// These options hold one member's credentials, timeouts, retries and limits.
///
/// Credentials and headers go only to the origin of the member's URL, and appear in no message,
/// record or `Debug` output.
///
/// ```
/// use std::time::Duration;
///
/// let options = fedsource::HttpOptions::default()
///     .with_bearer_token("open sesame")?
///     .with_idle_timeout(Duration::from_secs(10));
/// assert!(!format!("{options:?}").contains("sesame"));
/// # Ok::<_, fedcore::SourceError>(())
/// ```
#[derive(Clone)]
pub struct HttpOptions {
    pub(super) headers: HeaderMap,
    /// The texts that are redacted wherever a server echoes them.
    pub(super) secrets: Vec<String>,
    /// The user and the password, for a server that asks for Digest.
    pub(super) login: Option<(String, String)>,
    /// A later one's header replaces an earlier one's.
    pub(super) credentials: Vec<Arc<dyn Credentials>>,
    pub(super) tls: TlsSettings,
    pub(super) connect_timeout: Duration,
    pub(super) idle_timeout: Duration,
    pub(super) retries: u32,
    pub(super) backoff: Duration,
    pub(super) max_retry_after: Duration,
    pub(super) max_in_flight: Option<usize>,
    pub(super) interval: Duration,
    pub(super) max_response_size: Option<u64>,
    pub(super) max_term_size: usize,
    pub(super) max_query_requests: Option<u64>,
    pub(super) max_query_bytes: Option<u64>,
}

impl Default for HttpOptions {
    fn default() -> Self {
        Self {
            headers: HeaderMap::new(),
            secrets: Vec::new(),
            login: None,
            credentials: Vec::new(),
            tls: TlsSettings::default(),
            connect_timeout: Duration::from_secs(10),
            idle_timeout: Duration::from_secs(120),
            retries: 5,
            backoff: Duration::from_millis(100),
            max_retry_after: Duration::from_secs(120),
            max_in_flight: None,
            interval: Duration::ZERO,
            max_response_size: None,
            max_term_size: 64 << 20,
            max_query_requests: None,
            max_query_bytes: None,
        }
    }
}

impl HttpOptions {
    /// Logs in as this user, in place of any in the member's URL: by Basic, or by Digest if the server asks for that.
    #[must_use]
    pub fn with_basic_auth(mut self, user: &str, password: &str) -> Self {
        self.set_basic_auth(user.as_bytes(), password.as_bytes());
        self
    }

    /// Sends a bearer token, in place of any credentials in the member's URL.
    ///
    /// # Errors
    ///
    /// Fails if the token holds a control character.
    pub fn with_bearer_token(self, token: &str) -> Result<Self, SourceError> {
        self.with_header(AUTHORIZATION.as_str(), &format!("Bearer {}", token.trim()))
    }

    /// Sends a header, whose value is treated as a secret.
    ///
    /// # Errors
    ///
    /// Fails if HTTP does not allow the name or the value.
    pub fn with_header(mut self, name: &str, value: &str) -> Result<Self, SourceError> {
        let (name, header) = secret_header(name, value)?;
        self.secrets.extend(secret_in(value));
        self.headers.insert(name, header);
        Ok(self)
    }

    /// Asks these credentials for headers before each request. The answers are then not cached.
    #[must_use]
    pub fn with_credentials(mut self, credentials: impl Credentials) -> Self {
        self.credentials.push(Arc::new(credentials));
        self
    }

    /// Shows the server a client certificate. The text has the certificate, its chain and its private key in PEM.
    ///
    /// # Errors
    ///
    /// Fails if one is missing, or the key is not the certificate's.
    pub fn with_client_certificate(mut self, pem: &[u8]) -> Result<Self, SourceError> {
        self.tls.set_identity(pem).map(|()| self)
    }

    /// Trusts the authorities with these certificates in PEM for this member, in place of the system's.
    ///
    /// # Errors
    ///
    /// Fails if the text has no certificate.
    pub fn with_ca_certificates(mut self, pem: &[u8]) -> Result<Self, SourceError> {
        self.tls.set_roots(pem).map(|()| self)
    }

    /// Whether the server knows who asks by something that the cache's key lacks.
    pub(super) fn has_unseen_credentials(&self) -> bool {
        !self.credentials.is_empty() || self.tls.has_identity()
    }

    /// Sets the time allowed for a connection to open. The default is 10 s.
    #[must_use]
    pub fn with_connect_timeout(self, connect_timeout: Duration) -> Self {
        Self { connect_timeout, ..self }
    }

    /// Sets how long the server may stay silent, before or within an answer. The default is 120 s.
    #[must_use]
    pub fn with_idle_timeout(self, idle_timeout: Duration) -> Self {
        Self { idle_timeout, ..self }
    }

    /// Sets how often a request is repeated after a transient failure. The default is 5.
    #[must_use]
    pub fn with_retries(self, retries: u32) -> Self {
        Self { retries, ..self }
    }

    /// Sets the longest wait before the first retry; it doubles with each. The default is 100 ms.
    #[must_use]
    pub fn with_backoff(self, backoff: Duration) -> Self {
        Self { backoff, ..self }
    }

    /// Sets the longest `Retry-After` that is waited for; a longer one is an error. The default is 120 s.
    #[must_use]
    pub fn with_max_retry_after(self, max_retry_after: Duration) -> Self {
        Self { max_retry_after, ..self }
    }

    /// Caps this member's requests in flight, within the [cap of its host](crate::HttpBuilder::max_in_flight).
    #[must_use]
    pub fn with_max_in_flight(self, requests: usize) -> Self {
        Self { max_in_flight: Some(requests.max(1)), ..self }
    }

    /// Starts no more than this many requests a second to this member.
    ///
    /// # Errors
    ///
    /// Fails if the rate is not a positive number.
    pub fn with_rate(self, requests_per_second: f64) -> Result<Self, SourceError> {
        Ok(Self { interval: super::throttle::interval(requests_per_second)?, ..self })
    }

    /// Limits the bytes of one response, after decompression.
    ///
    /// The default is 8 GiB for results, which are streamed, and 256 MiB for an RDF document or
    /// a page of a fragment, which are held in memory.
    #[must_use]
    pub fn with_max_response_size(self, bytes: u64) -> Self {
        Self { max_response_size: Some(bytes), ..self }
    }

    /// Limits the bytes of one IRI or literal. The default is 64 MiB.
    #[must_use]
    pub fn with_max_term_size(self, bytes: usize) -> Self {
        Self { max_term_size: bytes, ..self }
    }

    /// Limits the requests that one query may send to the member, with probes and retries.
    #[must_use]
    pub fn with_max_query_requests(self, requests: u64) -> Self {
        Self { max_query_requests: Some(requests), ..self }
    }

    /// Limits the bytes that one query may read from the member, after decompression.
    #[must_use]
    pub fn with_max_query_bytes(self, bytes: u64) -> Self {
        Self { max_query_bytes: Some(bytes), ..self }
    }

    pub(super) fn set_basic_auth(&mut self, user: &[u8], password: &[u8]) {
        let token = BASE64_STANDARD.encode([user, b":", password].concat());
        if let Ok(mut header) = HeaderValue::try_from(format!("Basic {token}")) {
            header.set_sensitive(true);
            self.headers.insert(AUTHORIZATION, header);
        }
        self.login = Some([user, password].map(|part| String::from_utf8_lossy(part).into_owned()).into());
        // Some services take a key as the user's name.
        let secret = if password.is_empty() { user } else { password };
        self.secrets.extend([token, String::from_utf8_lossy(secret).into_owned()]);
    }
}

pub(super) fn secret_header(name: &str, value: &str) -> Result<(HeaderName, HeaderValue), SourceError> {
    let invalid = |message: String| SourceError::new(SourceErrorKind::Invalid, message);
    // The name is not quoted, since a whole `Name: secret` line is a likely mistake.
    let name = HeaderName::try_from(name)
        .map_err(|_| invalid("a header's name must be one word, without spaces or colons".into()))?;
    let mut header = HeaderValue::try_from(value.trim())
        .map_err(|_| invalid(format!("the value of header {name} holds a control character")))?;
    header.set_sensitive(true);
    Ok((name, header))
}

/// The last word of `Bearer …` or `Token …` is the secret.
pub(super) fn secret_in(value: &str) -> Option<String> {
    value.split_whitespace().next_back().map(str::to_owned)
}

impl fmt::Debug for HttpOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HttpOptions")
            .field("headers", &self.headers.keys().collect::<Vec<_>>())
            .field("connect_timeout", &self.connect_timeout)
            .field("idle_timeout", &self.idle_timeout)
            .field("retries", &self.retries)
            .field("backoff", &self.backoff)
            .field("max_retry_after", &self.max_retry_after)
            .field("max_in_flight", &self.max_in_flight)
            .field("interval", &self.interval)
            .field("max_response_size", &self.max_response_size)
            .field("max_term_size", &self.max_term_size)
            .field("max_query_requests", &self.max_query_requests)
            .field("max_query_bytes", &self.max_query_bytes)
            .finish()
    }
}
