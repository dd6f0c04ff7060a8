//! Digest login (RFC 7616), which a server asks for in its first refusal.

use std::sync::Mutex;

use http::HeaderValue;
use http::header::WWW_AUTHENTICATE;
use http_auth::{ChallengeParser, DigestClient, PasswordParams};
use url::Position;

use super::message::ResponseHead;
use crate::mutex::lock;

/// A user and a password, and the server's last challenge.
pub(super) struct DigestLogin {
    user: String,
    password: String,
    challenge: Mutex<Option<DigestClient>>,
}

impl DigestLogin {
    pub(super) fn new((user, password): (String, String)) -> Self {
        Self { user, password, challenge: Mutex::default() }
    }

    /// Keeps the challenge of a refusal, and returns whether it has one.
    pub(super) fn accept_challenge(&self, head: &ResponseHead) -> bool {
        let headers = head.headers.get_all(WWW_AUTHENTICATE).iter().filter_map(|header| header.to_str().ok());
        let mut challenges = headers.flat_map(ChallengeParser::new).flatten();
        let Some(client) = challenges.find_map(|challenge| DigestClient::try_from(&challenge).ok()) else {
            return false;
        };
        *lock(&self.challenge) = Some(client);
        true
    }

    /// The `Authorization` header for a request, once the server has asked for Digest.
    pub(super) fn authorization(&self, request: &reqwest::Request) -> Option<HeaderValue> {
        let parameters = PasswordParams {
            username: &self.user,
            password: &self.password,
            uri: &request.url()[Position::BeforePath..Position::AfterQuery],
            method: request.method().as_str(),
            body: Some(request.body().and_then(reqwest::Body::as_bytes).unwrap_or_default()),
        };
        let mut header = HeaderValue::try_from(lock(&self.challenge).as_mut()?.respond(&parameters).ok()?).ok()?;
        header.set_sensitive(true);
        Some(header)
    }
}
