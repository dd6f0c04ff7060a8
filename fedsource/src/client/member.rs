//! One member's way to its server.

use std::fmt;
use std::sync::Arc;

use fedcore::{Context, SourceError};
use reqwest::header::{ACCEPT, ACCEPT_ENCODING, AUTHORIZATION, CONTENT_TYPE, HeaderValue, USER_AGENT};
use url::Url;

use super::address::Address;
use super::gate::Gate;
use super::redirect::Moves;
use super::retry::Retries;
use super::{Http, HttpDocument, HttpFailure, HttpOptions, HttpRequest, HttpResponse};

const MAX_STREAMED_SIZE: u64 = 8 << 30;
const MAX_DOCUMENT_SIZE: u64 = 256 << 20;
/// Blotting out a shorter text would garble more than it hides.
const MIN_SECRET_LENGTH: usize = 4;

/// A member's URL and options on some [`Http`]. Clones share what was learnt.
#[derive(Clone)]
pub(crate) struct MemberClient {
    pub(super) member: Arc<Member>,
    /// A limit on documents that is lower than the member's own.
    size_limit: u64,
}

pub(super) struct Member {
    pub(super) http: Http,
    pub(super) options: HttpOptions,
    pub(super) gate: Gate,
    pub(super) moves: Moves,
    address: Address,
}

impl MemberClient {
    /// A client with the default options, on the process's [`Http`].
    pub(crate) fn new(url: &str) -> Result<Self, SourceError> {
        Ok(Self::assemble(Address::parse(url)?, Http::default(), HttpOptions::default()))
    }

    pub(crate) fn with_http(&self, http: Http) -> Self {
        Self::assemble(self.member.address.clone(), http, self.member.options.clone())
    }

    pub(crate) fn with_options(&self, options: HttpOptions) -> Self {
        Self::assemble(self.member.address.clone(), self.member.http.clone(), options)
    }

    /// The same client, for documents of no more than so many bytes.
    pub(crate) fn with_size_limit(&self, size_limit: u64) -> Self {
        Self { size_limit, ..self.clone() }
    }

    /// The member's URL without credentials. They are added to each request to its origin.
    pub(crate) fn url(&self) -> &Url {
        &self.member.address.url
    }

    /// How many requests can be in flight.
    pub(crate) fn parallelism(&self) -> usize {
        self.member.http.shared.max_in_flight.min(self.member.options.max_in_flight.unwrap_or(usize::MAX))
    }

    /// The bytes that a parser may let one term have.
    pub(crate) fn max_term_size(&self) -> usize {
        self.member.options.max_term_size
    }

    /// Sends a request and returns when a successful answer begins. Its body comes in chunks.
    pub(crate) async fn open(&self, request: HttpRequest, context: &Context) -> Result<HttpResponse, HttpFailure> {
        let limit = self.member.options.max_response_size.unwrap_or(MAX_STREAMED_SIZE);
        HttpResponse::start(self.clone(), request, context.clone(), Retries::default(), limit).await
    }

    /// Sends a request and reads the whole answer, starting anew if it breaks off.
    pub(crate) async fn fetch(&self, request: HttpRequest, context: &Context) -> Result<HttpDocument, HttpFailure> {
        let limit = self.member.options.max_response_size.unwrap_or(MAX_DOCUMENT_SIZE).min(self.size_limit);
        HttpResponse::start(self.clone(), request, context.clone(), Retries::default(), limit)
            .await?
            .into_document()
            .await
    }

    /// A URL that the server wrote, without the credentials that it may echo.
    pub(crate) fn without_credentials(&self, url: Url) -> Url {
        self.member.address.without_credentials(url)
    }

    /// Some of the server's text as a message may quote it: short, on one line, and without secrets.
    pub(crate) fn excerpt(&self, text: &[u8]) -> String {
        super::failure::excerpt(&self.redact(&text[..text.len().min(super::failure::MAX_ERROR_BODY)]))
    }

    pub(super) fn redact(&self, text: &[u8]) -> Vec<u8> {
        let secrets = self.member.options.secrets.iter().cloned().chain(self.member.address.secrets());
        secrets.filter(|secret| secret.len() >= MIN_SECRET_LENGTH).fold(text.to_vec(), |mut text, secret| {
            let places: Vec<_> = memchr::memmem::find_iter(&text, &secret).collect();
            places.into_iter().for_each(|place| text[place..][..secret.len()].fill(b'*'));
            text
        })
    }

    /// The request as it goes to `url`: with credentials only if that is of the member's origin.
    pub(super) fn prepare(&self, request: &HttpRequest, url: &Url) -> reqwest::Request {
        let is_own = url.origin() == self.url().origin();
        let url = if is_own { self.member.address.with_keys(url.clone()) } else { url.clone() };
        let mut prepared = reqwest::Request::new(request.method(), url);
        let headers = prepared.headers_mut();
        headers.insert(USER_AGENT, self.member.http.shared.user_agent.clone());
        headers.insert(ACCEPT, HeaderValue::from_static(request.accept));
        headers.insert(ACCEPT_ENCODING, HeaderValue::from_static("gzip"));
        if is_own {
            headers.extend(self.member.options.headers.clone());
        }
        if let Some((media_type, body)) = &request.body {
            headers.insert(CONTENT_TYPE, HeaderValue::from_static(media_type));
            *prepared.body_mut() = Some(body.clone().into());
        }
        prepared
    }

    fn assemble(address: Address, http: Http, mut options: HttpOptions) -> Self {
        if let Some((user, password)) = address.login.as_ref().filter(|_| !options.headers.contains_key(AUTHORIZATION))
        {
            options.set_basic_auth(user, password);
        }
        let gate = Gate::new(options.max_in_flight.unwrap_or(usize::MAX), options.interval);
        Self {
            member: Arc::new(Member { http, options, gate, moves: Moves::default(), address }),
            size_limit: u64::MAX,
        }
    }
}

impl fmt::Debug for MemberClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Client").field(&self.url().as_str()).finish()
    }
}
