//! What all requests to one member share: its address, options, limits and known redirects.

use reqwest::header::{ACCEPT, ACCEPT_ENCODING, AUTHORIZATION, CONTENT_TYPE, HeaderValue, USER_AGENT};
use url::Url;

use super::address::MemberUrl;
use super::digest::DigestLogin;
use super::failure::{self, MAX_ERROR_BODY};
use super::forbidden::PassedRequests;
use super::message::ResponseHead;
use super::permanent_redirects::PermanentRedirects;
use super::throttle::Throttle;
use super::{Http, HttpOptions, HttpRequest};

/// Shorter secrets are not redacted, because they would also match much unrelated text.
const MIN_SECRET_LENGTH: usize = 4;

/// The settings and the state that all requests to one member share.
pub(super) struct MemberTransport {
    pub(super) address: MemberUrl,
    pub(super) http: Http,
    pub(super) options: HttpOptions,
    /// Enforces the member's own limits. Those of its host are enforced by [`Http`].
    pub(super) throttle: Throttle,
    pub(super) permanent_redirects: PermanentRedirects,
    pub(super) passed: PassedRequests,
    digest: Option<DigestLogin>,
}

impl MemberTransport {
    pub(super) fn new(address: MemberUrl, http: Http, mut options: HttpOptions) -> Self {
        if let Some((user, password)) = &address.login
            && !options.headers.contains_key(AUTHORIZATION)
        {
            options.set_basic_auth(user, password);
        }
        let throttle = Throttle::new(options.max_in_flight.unwrap_or(usize::MAX), options.interval);
        let digest = options.login.clone().map(DigestLogin::new);
        let (permanent_redirects, passed) = Default::default();
        Self { address, http, options, throttle, permanent_redirects, passed, digest }
    }

    /// Any header of the user's may be a key, but for those that only describe the client.
    pub(super) fn has_credentials(&self) -> bool {
        let is_plain =
            |name: &str| name.starts_with("accept") || ["cache-control", "from", "user-agent"].contains(&name);
        self.address.secrets().next().is_some() || !self.options.headers.keys().all(|name| is_plain(name.as_str()))
    }

    /// Whether a response is the member's own call for a Digest login, which the next request will answer.
    pub(super) fn accept_challenge(&self, head: &ResponseHead) -> bool {
        let is_own_refusal = head.status == 401 && head.url.origin() == self.address.url.origin();
        is_own_refusal && self.digest.as_ref().is_some_and(|digest| digest.accept_challenge(head))
    }

    /// Prepares the server's text for an error message: short, on one line, and without secrets.
    pub(super) fn excerpt(&self, text: &[u8]) -> String {
        failure::excerpt(&self.redact(&text[..text.len().min(MAX_ERROR_BODY)]))
    }

    /// Replaces each of the member's secrets in `text` by asterisks.
    pub(super) fn redact(&self, text: &[u8]) -> Vec<u8> {
        let secrets = self.options.secrets.iter().cloned().chain(self.address.secrets());
        secrets.filter(|secret| secret.len() >= MIN_SECRET_LENGTH).fold(text.to_vec(), |mut text, secret| {
            let offsets: Vec<_> = memchr::memmem::find_iter(&text, &secret).collect();
            offsets.into_iter().for_each(|offset| text[offset..][..secret.len()].fill(b'*'));
            text
        })
    }

    /// Builds the request that is sent to `url`. It carries the member's credentials and headers only if
    /// `url` has the member's origin.
    pub(super) fn prepare(&self, request: &HttpRequest, url: &Url) -> reqwest::Request {
        let is_own = url.origin() == self.address.url.origin();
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

    /// Answers the server's challenge. Servers count these answers, so this comes just before a request is sent.
    pub(super) fn sign(&self, request: &mut reqwest::Request) {
        let digest = self.digest.as_ref().filter(|_| request.url().origin() == self.address.url.origin());
        if let Some(header) = digest.and_then(|digest| digest.authorization(request)) {
            request.headers_mut().insert(AUTHORIZATION, header);
        }
    }
}
