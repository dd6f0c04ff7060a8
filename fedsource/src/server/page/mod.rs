//! The query page at `/`, and the route that it calls.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use futures::{StreamExt, TryStreamExt};
use oxrdf::Term;
use serde::Serialize;

use super::error_response::ErrorResponse;
use super::service::{QueryResults, ServiceError};
use super::sparql::read_query;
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
    rows: Vec<Vec<Option<String>>>,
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
}

pub(super) fn routes() -> Router<Arc<ServerState>> {
    Router::new()
        .route("/", get(async || file("text/html; charset=utf-8", include_str!("page.html"))))
        .route("/page.js", get(async || file("text/javascript; charset=utf-8", include_str!("page.js"))))
        .route("/run", post(run))
}

fn file(media_type: &'static str, content: impl IntoResponse) -> Response {
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    (headers, content).into_response()
}

async fn run(State(state): State<Arc<ServerState>>, request: Request) -> Result<Response, ErrorResponse> {
    let settings = &state.settings;
    let (head, body) = request.into_parts();
    settings.base_url.resolve(&head.headers)?;
    let service = settings
        .queries
        .as_ref()
        .ok_or_else(|| ErrorResponse::new(StatusCode::NOT_FOUND, "this server answers no queries"))?;
    let admitted = state.admit().await?;
    let work = async {
        let query = read_query(&head, body, settings).await?;
        let plan = service.plan(query.clone(), &service.context()).await?;
        let (columns, mut rows) = first_rows(service.answer(query, &admitted.context).await?).await?;
        let has_more_rows = rows.len() > SHOWN_ROWS;
        rows.truncate(SHOWN_ROWS);
        let report = admitted.context.report();
        let members = report.members.iter().map(|member| MemberRow {
            name: member.name.clone(),
            requests: member.requests,
            rows: member.rows,
            bytes: member.bytes,
        });
        let notices = report.notices.iter().map(ToString::to_string).collect();
        Ok(QueryRun { columns, rows, has_more_rows, members: members.collect(), notices, plan })
    };
    let run = admitted.run_with_deadline(work).await?;
    Ok(file("application/json", serde_json::to_string(&run).map_err(ErrorResponse::internal)?))
}

/// The columns, and up to one row more than is shown.
async fn first_rows(results: QueryResults) -> Result<(Vec<String>, Vec<Vec<Option<String>>>), ServiceError> {
    let (columns, rows) = match results {
        QueryResults::Boolean(value) => return Ok((vec!["answer".into()], vec![vec![Some(value.to_string())]])),
        QueryResults::Solutions(variables, rows) => (variables.iter().map(ToString::to_string).collect(), rows),
        QueryResults::Triples(triples) => {
            let rows = triples
                .map_ok(|triple| vec![Some(triple.subject.into()), Some(triple.predicate.into()), Some(triple.object)]);
            (["subject", "predicate", "object"].map(String::from).into(), rows.boxed())
        }
    };
    let written = |row: Vec<Option<Term>>| row.iter().map(|cell| cell.as_ref().map(Term::to_string)).collect();
    Ok((columns, rows.take(SHOWN_ROWS + 1).map_ok(written).try_collect().await?))
}
