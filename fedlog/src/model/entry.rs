//! The entries of a log.

use std::fmt;
use std::time::{Duration, SystemTime};

use fedcore::RequestRecord;

use crate::LogLocation;
use crate::model::agent::software;
use crate::model::body::LoggedBody;
use crate::model::rows::FingerprintRows;

/// One logged HTTP request, with its answer if the log holds it.
#[derive(Clone)]
pub struct Entry {
    pub(crate) time: SystemTime,
    pub(crate) url: String,
    pub(crate) client: String,
    pub(crate) method: RequestMethod,
    /// Whether the log shows that it is a user's whole query, which is joined to no other request.
    pub(crate) is_whole: bool,
    pub(crate) duration: Option<Duration>,
    pub(crate) bytes: Option<u64>,
    pub(crate) software: Option<&'static str>,
    pub(crate) status: Option<u16>,
    pub(crate) body: Option<LoggedBody>,
    pub(crate) answer: Option<EntryAnswer>,
    pub(crate) place: LogLocation,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RequestMethod {
    Get,
    Post,
    /// A method that carries no query. A preflight or HEAD request only duplicates another request.
    Other,
}

impl RequestMethod {
    pub(crate) fn named(name: &str) -> Self {
        let known = [("GET", Self::Get), ("POST", Self::Post)];
        known.into_iter().find(|(known, _)| name.eq_ignore_ascii_case(known)).map_or(Self::Other, |(_, method)| method)
    }
}

#[derive(Clone)]
pub(crate) enum EntryAnswer {
    Logged(LoggedBody),
    Replayed(FingerprintRows),
}

impl Entry {
    /// Creates a GET request without an answer. The URL may be just a path and a query string.
    pub fn new(time: SystemTime, url: impl Into<String>) -> Self {
        Self {
            time,
            url: url.into(),
            client: String::new(),
            method: RequestMethod::Get,
            is_whole: false,
            duration: None,
            bytes: None,
            software: None,
            status: None,
            body: None,
            answer: None,
            place: LogLocation::default(),
        }
    }

    /// Sets the client that sent the request. Requests of different clients are never joined.
    #[must_use]
    pub fn with_client(mut self, client: impl Into<String>) -> Self {
        self.client = client.into();
        self
    }

    /// Makes it a POST request with this body.
    #[must_use]
    pub fn with_body(mut self, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        self.method = RequestMethod::Post;
        self.body = Some(LoggedBody::new(content_type, body.into()));
        self
    }

    /// Sets the answer's HTTP status.
    #[must_use]
    pub fn with_status(mut self, status: u16) -> Self {
        self.status = Some(status);
        self
    }

    /// Sets the answer: a page of a fragment, or SPARQL results in JSON, XML or TSV.
    #[must_use]
    pub fn with_answer(mut self, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        self.answer = Some(EntryAnswer::Logged(LoggedBody::new(content_type, body.into())));
        self
    }

    /// Sets the time that the server took to answer.
    #[must_use]
    pub fn with_duration(mut self, duration: Duration) -> Self {
        self.duration = Some(duration);
        self
    }

    /// Sets the size of the answer in bytes.
    #[must_use]
    pub fn with_answer_size(mut self, bytes: u64) -> Self {
        self.bytes = Some(bytes);
        self
    }

    /// Sets the `User-Agent`, of which only the name of a known program is kept.
    #[must_use]
    pub fn with_user_agent(mut self, user_agent: &str) -> Self {
        self.software = Some(software(user_agent));
        self
    }

    pub(crate) fn with_method(mut self, method: &str) -> Self {
        self.method = RequestMethod::named(method);
        self
    }

    pub(crate) fn of_whole_query(time: SystemTime, query: String) -> Self {
        Self { is_whole: true, body: Some(LoggedBody::of_query(query)), ..Self::new(time, "") }
    }

    pub(crate) fn is_error(&self) -> bool {
        self.status.is_some_and(|status| status >= 400)
    }

    /// Returns the time at which the entry was logged.
    pub fn time(&self) -> SystemTime {
        self.time
    }

    /// Returns the location of the entry in its log.
    pub fn place(&self) -> &LogLocation {
        &self.place
    }

    /// Returns the URL that was asked, without credentials and query string.
    pub fn provider(&self) -> String {
        provider(&self.url)
    }

    /// Returns whether the server refused or redirected it, so that it fed no join.
    pub(crate) fn has_failed(&self) -> bool {
        self.status.is_some_and(|status| status >= 300 && status != 304)
    }

    /// Estimates the bytes of memory that the entry takes.
    pub fn size(&self) -> usize {
        let answer = match &self.answer {
            Some(EntryAnswer::Logged(document)) => document.bytes.len(),
            _ => 0,
        };
        size_of::<Self>() + self.url.len() + answer + self.body.as_ref().map_or(0, |body| body.bytes.len())
    }
}

pub(crate) fn provider(url: &str) -> String {
    let url = url.split(['?', '#']).next().unwrap_or_default();
    let Some((scheme, rest)) = url.split_once("://") else { return url.to_owned() };
    let authority = rest.split('/').next().unwrap_or_default();
    format!("{scheme}://{}", &rest[authority.rfind('@').map_or(0, |at| at + 1)..])
}

/// Leaves out the query string and the bodies, where a log may hold credentials.
impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entry")
            .field("time", &self.time)
            .field("provider", &self.provider())
            .field("place", &self.place)
            .finish_non_exhaustive()
    }
}

impl From<&RequestRecord> for Entry {
    fn from(record: &RequestRecord) -> Self {
        let mut entry = Self::new(record.started, &record.url).with_client(record.client.clone().unwrap_or_default());
        entry.status = record.status;
        entry.duration = Some(record.duration);
        entry.bytes = Some(record.bytes);
        if let Some(exchange) = &record.exchange {
            if let Some(content_type) = &exchange.request_type {
                entry = entry.with_body(content_type, exchange.request_body.clone());
            }
            if let Some(content_type) = &exchange.response_type {
                entry = entry.with_answer(content_type, exchange.response_body.clone());
            }
        }
        entry
    }
}
