//! The query page at `/`, and the route that it calls.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Extension, Router};
use fedcore::Notice;
use futures::{StreamExt, TryStreamExt};
use oxrdf::Term;
use serde::Serialize;

use super::error_response::ErrorResponse;
use super::journal::JournalEntry;
use super::service::{QueryResults, ServiceError};
use super::sparql::{GRAPH_FORMATS, SOLUTION_FORMATS, admit_query, download};
use super::state::ServerState;

/// The page shows no more rows than this, and the query stops there.
const SHOWN_ROWS: usize = 1000;
/// The page may run its own script and call its own server, and nothing else.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'unsafe-inline'; connect-src 'self'; \
                      frame-ancestors 'none'";

/// One run of a query, as the page shows it.
#[derive(Serialize)]
struct QueryRun {
    columns: Vec<String>,
    rows: Vec<Vec<Option<ShownTerm>>>,
    /// The media types in which the whole answer can be had.
    formats: Vec<&'static str>,
    has_more_rows: bool,
    members: Vec<MemberRow>,
    notices: Vec<String>,
    plan: Option<String>,
}

#[derive(Serialize)]
struct MemberRow {
    name: String,
    requests: u64,
    rows: u64,
    bytes: u64,
    failure: Option<String>,
}

/// A term in the parts that the page needs to shorten it.
#[derive(Serialize)]
struct ShownTerm {
    written: String,
    iri: Option<String>,
    value: Option<String>,
    datatype: Option<String>,
}

impl From<Term> for ShownTerm {
    fn from(term: Term) -> Self {
        let mut shown = Self { written: term.to_string(), iri: None, value: None, datatype: None };
        match term {
            Term::NamedNode(iri) => shown.iri = Some(iri.into_string()),
            Term::Literal(literal) => {
                shown.value = Some(literal.value().to_owned());
                shown.datatype = Some(literal.datatype().as_str().to_owned());
            }
            _ => {}
        }
        shown
    }
}

pub(super) fn routes() -> Router<Arc<ServerState>> {
    Router::new()
        .route("/", get(async || file("text/html; charset=utf-8", include_str!("page.html"))))
        .route("/page.js", get(async || file("text/javascript; charset=utf-8", include_str!("page.js"))))
        .route("/run", post(run))
        .route("/download", post(download))
}

fn file(media_type: &'static str, content: impl IntoResponse) -> Response {
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    (headers, content).into_response()
}

async fn run(
    State(state): State<Arc<ServerState>>,
    Extension(entry): Extension<JournalEntry>,
    request: Request,
) -> Result<Response, ErrorResponse> {
    let settings = &state.settings;
    let (head, body) = request.into_parts();
    settings.base_url.resolve(&head.headers)?;
    let service = settings
        .queries
        .as_ref()
        .ok_or_else(|| ErrorResponse::new(StatusCode::NOT_FOUND, "this server answers no queries"))?;
    let (admitted, query) = admit_query(&head, body, &state, &entry).await?;
    let work = async {
        let (results, plan) = service.answer_with_plan(query, &admitted.context).await?;
        let formats = match results {
            QueryResults::Triples(_) => GRAPH_FORMATS.map(|format| format.media_type()),
            _ => SOLUTION_FORMATS.map(|format| format.media_type()),
        };
        let (columns, mut rows) = first_rows(results).await?;
        let has_more_rows = rows.len() > SHOWN_ROWS;
        rows.truncate(SHOWN_ROWS);
        let report = admitted.context.report();
        let members = report.members.iter().map(|member| MemberRow {
            name: member.name.clone(),
            requests: member.requests,
            rows: member.rows,
            bytes: member.bytes,
            failure: report.notices.iter().find_map(|notice| match notice {
                Notice::MemberFailed(error) | Notice::ReplicaReplaced(error) if error.member == member.name => {
                    Some(entry.public(&error.cause.to_string()))
                }
                _ => None,
            }),
        });
        let notices = report.notices.iter().map(|notice| entry.public(&notice.to_string())).collect();
        Ok(QueryRun {
            columns,
            rows,
            formats: formats.into(),
            has_more_rows,
            members: members.collect(),
            notices,
            plan,
        })
    };
    let run = admitted.run_with_deadline(work).await?;
    Ok(file("application/json", serde_json::to_string(&run).map_err(ErrorResponse::internal)?))
}

/// The columns, and up to one row more than is shown.
async fn first_rows(results: QueryResults) -> Result<(Vec<String>, Vec<Vec<Option<ShownTerm>>>), ServiceError> {
    let (columns, rows) = match results {
        QueryResults::Boolean(value) => {
            return Ok((vec!["answer".into()], vec![vec![Some(Term::Literal(value.into()).into())]]));
        }
        QueryResults::Solutions(variables, rows) => (variables.iter().map(ToString::to_string).collect(), rows),
        QueryResults::Triples(triples) => {
            let rows = triples
                .map_ok(|triple| vec![Some(triple.subject.into()), Some(triple.predicate.into()), Some(triple.object)]);
            (["subject", "predicate", "object"].map(String::from).into(), rows.boxed())
        }
    };
    let written = |row: Vec<Option<Term>>| row.into_iter().map(|cell| cell.map(ShownTerm::from)).collect();
    Ok((columns, rows.take(SHOWN_ROWS + 1).map_ok(written).try_collect().await?))
}
