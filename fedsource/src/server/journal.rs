//! One line in the log for each query and each failure. It also keeps the members' locations from the client.

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use axum::extract::Request;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use fedcore::text::{escape_controls, without_location};
use fedcore::{Context, Notice, Report};

use super::error_response::ErrorResponse;
use super::metrics;

/// Any other path is `other`, so that a client cannot fill the metrics with labels.
const ROUTES: [&str; 5] = ["/sparql", "/tpf", "/brtpf", "/run", "/download"];
const LOGGED_CHARACTERS: usize = 2000;

/// What is known of one request. The line is written when the last clone is dropped.
#[derive(Clone)]
pub(super) struct JournalEntry(Arc<Facts>);

struct Facts {
    route: &'static str,
    arrived: Instant,
    query: OnceLock<String>,
    context: OnceLock<Context>,
    /// It stays empty if the client leaves.
    end: OnceLock<Result<(), ErrorResponse>>,
}

/// Marks a response whose handler ends the entry itself, when the body has been written.
#[derive(Clone)]
pub(super) struct Streamed;

pub(super) async fn keep(mut request: Request, next: Next) -> Response {
    let route = ROUTES.into_iter().find(|route| *route == request.uri().path()).unwrap_or("other");
    let (query, context, end) = Default::default();
    let entry = JournalEntry(Arc::new(Facts { route, arrived: Instant::now(), query, context, end }));
    request.extensions_mut().insert(entry.clone());
    let mut response = next.run(request).await;
    if let Some(error) = response.extensions_mut().remove::<ErrorResponse>() {
        return entry.fail(error).into_response();
    }
    if response.status().is_client_error() {
        entry.fail(ErrorResponse::new(response.status(), response.status()));
    } else if response.extensions().get::<Streamed>().is_none() {
        entry.succeed();
    }
    response
}

impl JournalEntry {
    pub(super) fn set_query(&self, text: &str) {
        self.0.query.get_or_init(|| for_log(text));
    }

    pub(super) fn set_context(&self, context: &Context) {
        self.0.context.get_or_init(|| context.clone());
    }

    pub(super) fn succeed(&self) {
        _ = self.0.end.set(Ok(()));
    }

    /// Returns the error as the client may see it.
    pub(super) fn fail(&self, error: ErrorResponse) -> ErrorResponse {
        let public = ErrorResponse::new(error.status, self.public(&error.to_string()));
        _ = self.0.end.set(Err(error));
        public
    }

    /// Returns a message without the locations of the members that were asked.
    pub(super) fn public(&self, message: &str) -> String {
        let members = self.0.report().members;
        members
            .iter()
            .fold(message.to_owned(), |text, member| without_location(&text, &member.name, member.location.as_deref()))
    }
}

impl Facts {
    fn report(&self) -> Report {
        self.context.get().map(Context::report).unwrap_or_default()
    }
}

impl Drop for Facts {
    fn drop(&mut self) {
        let (report, duration) = (self.report(), self.arrived.elapsed());
        let gaps: Vec<String> =
            report.notices.iter().filter(|notice| notice.is_incomplete()).map(Notice::to_string).collect();
        let (outcome, status, cause) = match self.end.get() {
            None => ("cancelled", None, None),
            Some(Ok(())) if gaps.is_empty() => ("complete", Some(200), None),
            Some(Ok(())) => ("partial", Some(200), Some(gaps.join("; "))),
            Some(Err(error)) => {
                let outcome = if error.status.is_client_error() { "refused" } else { "failed" };
                (outcome, Some(error.status.as_u16()), Some(error.to_string()))
            }
        };
        metrics::count_served(self.route, outcome, duration);
        lacking(&report).for_each(metrics::count_gap);
        let (route, query, milliseconds) = (self.route, self.query.get(), duration.as_millis() as u64);
        let (rows, requests) = (report.rows, report.requests());
        match cause.as_deref().map(for_log) {
            Some(cause) => tracing::warn!(route, outcome, status, milliseconds, rows, requests, cause, query),
            None if query.is_some() => tracing::info!(route, outcome, status, milliseconds, rows, requests, query),
            None => tracing::debug!(route, outcome, status, milliseconds, requests),
        }
    }
}

/// The names of the members that a run has gone on without.
pub(super) fn lacking(report: &Report) -> impl Iterator<Item = &str> {
    report.notices.iter().filter_map(|notice| match notice {
        Notice::MemberFailed(error) => Some(error.member.as_str()),
        _ => None,
    })
}

/// The start of a text on one line. A SERVICE's URL may hold credentials, so URLs lose their user and parameters.
fn for_log(text: &str) -> String {
    let words = text
        .split_inclusive(['<', '>', ' ', '\n', '\t'])
        .flat_map(|word| without_secrets(word).chars().collect::<Vec<_>>());
    let start: String = words.take(LOGGED_CHARACTERS).collect();
    escape_controls(&start.split_whitespace().collect::<Vec<_>>().join(" ")).into_owned()
}

fn without_secrets(word: &str) -> String {
    let Some((scheme, rest)) = word.split_once("://") else { return word.to_owned() };
    let host = rest.split('/').next().and_then(|authority| authority.rfind('@')).map_or(rest, |at| &rest[at + 1..]);
    match host.split_once('?') {
        Some((path, parameters)) => {
            format!("{scheme}://{path}?…{}", parameters.rmatches(['>', ' ']).next().unwrap_or_default())
        }
        None => format!("{scheme}://{host}"),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_logged_query_is_one_line_without_credentials() {
        let query = "ASK {\n SERVICE <https://me:pw@a.example/s?key=k> { ?s ?p '\u{1b}' } }";
        assert_eq!(super::for_log(query), r"ASK { SERVICE <https://a.example/s?…> { ?s ?p '\u001B' } }");
    }
}
