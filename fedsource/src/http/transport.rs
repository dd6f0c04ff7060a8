//! What all requests to one member share: its address, options, limits and known redirects.

use std::sync::{Arc, Mutex};

use fedcore::{Credentials, Headers, OutgoingRequest, SourceError, SourceErrorKind};
use indexmap::IndexSet;
use reqwest::header::{ACCEPT, ACCEPT_ENCODING, AUTHORIZATION, CONTENT_TYPE, HeaderValue, USER_AGENT};
use url::Url;

use super::address::MemberUrl;
use super::digest::DigestLogin;
use super::failure::{self, MAX_ERROR_BODY};
use super::forbidden::PassedRequests;
use super::message::ResponseHead;
use super::options::{secret_header, secret_in};
use super::permanent_redirects::PermanentRedirects;
use super::throttle::Throttle;
use super::tls::TlsSettings;
use super::{Http, HttpOptions, HttpRequest};
use crate::mutex::lock;

/// Shorter secrets are not redacted, because they would also match much unrelated text.
const MIN_SECRET_LENGTH: usize = 4;

/// So many of the latest values that credentials gave are redacted.
const REMEMBERED_SECRETS: usize = 64;

/// The settings and the state that all requests to one member share.
pub(super) struct MemberTransport {
    pub(super) address: MemberUrl,
    pub(super) http: Http,
    pub(super) options: HttpOptions,
    /// Enforces the member's own limits. Those of its host are enforced by [`Http`].
    pub(super) throttle: Arc<Throttle>,
    pub(super) permanent_redirects: PermanentRedirects,
    pub(super) passed: PassedRequests,
    digest: Option<DigestLogin>,
    recent_secrets: Mutex<IndexSet<String>>,
}

impl MemberTransport {
    pub(super) fn new(address: MemberUrl, http: Http, mut options: HttpOptions) -> Self {
        if let Some((user, password)) = &address.login
            && !options.headers.contains_key(AUTHORIZATION)
        {
            options.set_basic_auth(user, password);
        }
        let throttle = Arc::new(Throttle::new(options.max_in_flight.unwrap_or(usize::MAX), options.interval));
        let digest = options.login.clone().map(DigestLogin::new);
        let (permanent_redirects, passed, recent_secrets) = Default::default();
        Self { address, http, options, throttle, permanent_redirects, passed, digest, recent_secrets }
    }

    /// A transport with a caller's credentials as well. It shares the member's limits, and nothing that was learnt.
    pub(super) fn for_caller(&self, credentials: Arc<dyn Credentials>) -> Self {
        let own =
            Self::new(self.address.clone(), self.http.clone(), self.options.clone().with_credentials(credentials));
        Self { throttle: Arc::clone(&self.throttle), ..own }
    }

    /// The member's certificates are for its own origin alone.
    pub(super) fn tls_for(&self, url: &Url) -> TlsSettings {
        if self.is_own(url) { self.options.tls.clone() } else { TlsSettings::default() }
    }

    fn is_own(&self, url: &Url) -> bool {
        url.origin() == self.address.url.origin()
    }

    /// Any header of the user's may be a key, but for those that only describe the client.
    pub(super) fn has_credentials(&self) -> bool {
        let is_plain =
            |name: &str| name.starts_with("accept") || ["cache-control", "from", "user-agent"].contains(&name);
        self.options.has_unseen_credentials()
            || self.address.secrets().next().is_some()
            || !self.options.headers.keys().all(|name| is_plain(name.as_str()))
    }

    /// Whether a response is the member's own call for a Digest login, which the next request will answer.
    pub(super) fn accept_challenge(&self, head: &ResponseHead) -> bool {
        let is_own_refusal = head.status == 401 && self.is_own(&head.url);
        is_own_refusal && self.digest.as_ref().is_some_and(|digest| digest.accept_challenge(head))
    }

    /// Prepares the server's text for an error message: short, on one line, and without secrets.
    pub(super) fn excerpt(&self, text: &[u8]) -> String {
        failure::excerpt(&self.redact(&text[..text.len().min(MAX_ERROR_BODY)]))
    }

    /// Replaces each of the member's secrets in `text` by asterisks.
    pub(super) fn redact(&self, text: &[u8]) -> Vec<u8> {
        let recent = lock(&self.recent_secrets).clone();
        let secrets = self.options.secrets.iter().cloned().chain(self.address.secrets()).chain(recent);
        secrets.filter(|secret| secret.len() >= MIN_SECRET_LENGTH).fold(text.to_vec(), |mut text, secret| {
            let offsets: Vec<_> = memchr::memmem::find_iter(&text, &secret).collect();
            offsets.into_iter().for_each(|offset| text[offset..][..secret.len()].fill(b'*'));
            text
        })
    }

    /// Builds the request that is sent to `url`. It carries the member's credentials and headers only if
    /// `url` has the member's origin.
    pub(super) fn prepare(&self, request: &HttpRequest, url: &Url) -> reqwest::Request {
        let is_own = self.is_own(url);
        let url = if is_own { self.address.with_secret_parameters(url.clone()) } else { url.clone() };
        let mut prepared = reqwest::Request::new(request.method(), url);
        let headers = prepared.headers_mut();
        headers.insert(USER_AGENT, self.http.shared.user_agent.clone());
        headers.insert(ACCEPT, HeaderValue::from_static(request.accept));
        headers.insert(ACCEPT_ENCODING, HeaderValue::from_static("gzip"));
        if is_own {
            headers.extend(self.options.headers.clone());
        }
        if let Some((media_type, body)) = &request.body {
            headers.insert(CONTENT_TYPE, HeaderValue::from_static(media_type));
            *prepared.body_mut() = Some(body.clone().into());
        }
        prepared
    }

    /// Answers the server's challenge, and returns the headers that each of the credentials has added. Servers count
    /// these answers and signatures expire, so this comes just before a request is sent.
    pub(super) async fn sign(&self, request: &mut reqwest::Request) -> Result<Vec<Headers>, SourceError> {
        let mut added = Vec::new();
        if !self.is_own(request.url()) {
            return Ok(added);
        }
        if let Some(header) = self.digest.as_ref().and_then(|digest| digest.authorization(request)) {
            request.headers_mut().insert(AUTHORIZATION, header);
        }
        for credentials in &self.options.credentials {
            let body = request.body().and_then(reqwest::Body::as_bytes).unwrap_or_default();
            let outgoing = OutgoingRequest::new(request.method().as_str(), request.url().as_str(), body);
            let headers = self.headers_of(credentials, &outgoing).await?;
            for (name, value) in headers.iter() {
                self.remember_secret(value);
                let (name, value) = secret_header(name, value)?;
                request.headers_mut().insert(name, value);
            }
            added.push(headers);
        }
        Ok(added)
    }

    /// Whether any of the credentials has something better than the headers that were refused.
    pub(super) async fn renew(&self, refused: &[Headers]) -> bool {
        // Credentials whose header a later one has replaced were not refused.
        let replaces = |later: &Headers, own: &Headers| {
            own.iter().any(|(name, _)| later.iter().any(|(other, _)| name.eq_ignore_ascii_case(other)))
        };
        let was_sent = |&index: &usize| !refused[index + 1..].iter().any(|later| replaces(later, &refused[index]));
        let renewals =
            (0..refused.len()).filter(was_sent).map(|index| self.options.credentials[index].renew(&refused[index]));
        futures::future::join_all(renewals).await.contains(&true)
    }

    /// A failure has a kind of its own, since it says nothing about the member's server.
    async fn headers_of(
        &self,
        credentials: &dyn Credentials,
        request: &OutgoingRequest<'_>,
    ) -> Result<Headers, SourceError> {
        let failed =
            |cause: String| SourceError::new(SourceErrorKind::Other, format!("cannot get credentials: {cause}"));
        let limit = self.options.idle_timeout;
        let headers = tokio::time::timeout(limit, credentials.headers(request)).await;
        headers.map_err(|_| failed(format!("none came in {limit:?}")))?.map_err(|error| failed(error.to_string()))
    }

    fn remember_secret(&self, value: &str) {
        let Some(secret) = secret_in(value) else { return };
        let mut recent = lock(&self.recent_secrets);
        recent.shift_remove(&secret);
        recent.insert(secret);
        if recent.len() > REMEMBERED_SECRETS {
            recent.shift_remove_index(0);
        }
    }
}
