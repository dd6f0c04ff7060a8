//! Why a request gave no answer.

use std::error::Error;
use std::fmt::Display;
use std::time::Duration;

use fedcore::text::escape_controls;
use fedcore::{SourceError, SourceErrorKind};
use reqwest::StatusCode;

use super::ResponseHead;

/// The number of bytes that are read of an error response's body.
pub(crate) const MAX_ERROR_BODY: usize = 16 << 10;
const EXCERPT_LENGTH: usize = 200;

/// A [`SourceError`], together with the details from which a source learns what its server refuses.
#[derive(Debug, Clone)]
pub(crate) struct HttpFailure {
    pub(crate) error: SourceError,
    /// The head of the response, if the failure is an error status.
    pub(crate) head: Option<Box<ResponseHead>>,
    /// The start of that answer's body, without secrets.
    pub(crate) body: String,
    /// Whether the same request may succeed later.
    pub(crate) is_transient: bool,
    /// Whether the server took the request and then sent nothing for too long.
    is_idle_timeout: bool,
}

impl HttpFailure {
    pub(crate) fn status(&self) -> Option<u16> {
        self.head.as_ref().map(|head| head.status)
    }

    /// Whether we, the server, or a gateway in front of it gave up waiting for the answer.
    pub(crate) fn is_timeout(&self) -> bool {
        self.is_idle_timeout || matches!(self.status(), Some(408 | 504 | 524))
    }

    /// Makes the message quote `cause` in place of the start of the body.
    pub(crate) fn quoting(mut self, cause: &str) -> Self {
        let start = excerpt(self.body.as_bytes());
        if !start.is_empty() {
            let message =
                self.error.to_string().replacen(&format!(": {start}"), &format!(": {}", excerpt(cause.as_bytes())), 1);
            self.error = SourceError::new(self.error.kind(), message);
        }
        self
    }

    /// A failure that a retry would not fix.
    pub(super) fn permanent(kind: SourceErrorKind, message: impl Display) -> Self {
        SourceError::new(kind, message).into()
    }

    /// A failure that a retry may fix.
    pub(super) fn transient(kind: SourceErrorKind, message: impl Display) -> Self {
        Self { is_transient: true, ..Self::permanent(kind, message) }
    }

    /// The failure for a response with an error status.
    pub(super) fn refusal(head: ResponseHead, body: &[u8]) -> Self {
        let reason = StatusCode::from_u16(head.status).ok().and_then(|status| status.canonical_reason());
        let mut message = format!("HTTP {} {}", head.status, reason.unwrap_or("error"));
        let quote = excerpt(body);
        if !quote.is_empty() {
            message = format!("{message}: {quote}");
        }
        Self {
            error: SourceError::new(SourceErrorKind::Status(head.status), message),
            is_transient: matches!(head.status, 408 | 425 | 429 | 500 | 502..=504 | 520..=524),
            head: Some(Box::new(head)),
            body: String::from_utf8_lossy(body).into_owned(),
            is_idle_timeout: false,
        }
    }

    /// The same failure, after the server has worked on the request for long. Only a smaller one may follow.
    pub(super) fn costly(self) -> Self {
        let error =
            SourceError::new(SourceErrorKind::Timeout, format!("the server gave up after long: {}", self.error));
        Self { error, is_transient: false, ..self }
    }

    /// The task that ran the request was cancelled or has panicked.
    pub(super) fn task_stopped() -> Self {
        Self::permanent(SourceErrorKind::Other, "the request's task was stopped")
    }

    pub(super) fn idle_timeout(timeout: Duration) -> Self {
        let failure = Self::transient(SourceErrorKind::Timeout, format!("the server sent nothing for {timeout:?}"));
        Self { is_idle_timeout: true, ..failure }
    }

    /// A request that got no answer, or whose answer broke off.
    pub(super) fn network(what: &str, error: reqwest::Error) -> Self {
        // The URL may hold a key.
        let error = error.without_url();
        let causes = std::iter::successors(Some(&error as &dyn Error), |cause| (*cause).source());
        let cause = causes.last().map(ToString::to_string).unwrap_or_default();
        let what = if error.is_connect() { "cannot connect" } else { what };
        let kind = if error.is_timeout() { SourceErrorKind::Timeout } else { SourceErrorKind::Unreachable };
        let failure = Self::permanent(kind, format!("{what}: {}", excerpt(cause.as_bytes())));
        Self { is_transient: !error.is_builder() && !error.is_redirect(), ..failure }
    }
}

impl From<SourceError> for HttpFailure {
    fn from(error: SourceError) -> Self {
        Self { error, head: None, body: String::new(), is_transient: false, is_idle_timeout: false }
    }
}

impl From<HttpFailure> for SourceError {
    fn from(failure: HttpFailure) -> Self {
        failure.error
    }
}

/// Shortens text to one printable line for an error message.
pub(super) fn excerpt(text: &[u8]) -> String {
    let mut line = String::from_utf8_lossy(text).split_whitespace().collect::<Vec<_>>().join(" ");
    if let Some((end, _)) = line.char_indices().nth(EXCERPT_LENGTH) {
        line.replace_range(end.., "…");
    }
    escape_controls(&line).into_owned()
}
