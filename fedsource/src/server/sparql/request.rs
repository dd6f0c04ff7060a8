//! The query in a request.

use std::time::Duration;

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{Method, StatusCode, header};
use fedcore::sparql::QueryError;
use futures::TryStreamExt;
use oxrdf::NamedNode;
use spargebra::Query;
use spargebra::algebra::QueryDataset;
use tokio::time::timeout;

use crate::server::admission::AdmittedRequest;
use crate::server::error_response::ErrorResponse;
use crate::server::journal::JournalEntry;
use crate::server::parameters::RequestParameters;
use crate::server::settings::ServerSettings;
use crate::server::state::ServerState;

/// A client must have sent its whole request within this time, since the body takes memory.
const SENDING_TIME: Duration = Duration::from_secs(60);

/// Reads a request, waits for its turn, and parses its query. A client that sends slowly thus holds no place.
pub(in crate::server) async fn admit_query(
    head: &Parts,
    body: Body,
    state: &ServerState,
    entry: &JournalEntry,
) -> Result<(AdmittedRequest, Query), ErrorResponse> {
    let settings = &state.settings;
    let late = |_| ErrorResponse::new(StatusCode::REQUEST_TIMEOUT, "the request's body did not arrive in time");
    let reading = parameters(head, body, settings.limits.request_size);
    let parameters = timeout(SENDING_TIME.min(settings.limits.timeout), reading).await.map_err(late)??;
    if parameters.all("update").next().is_some() {
        return Err(ErrorResponse::bad_request(QueryError::Update));
    }
    let text = parameters.one("query")?.ok_or_else(|| ErrorResponse::bad_request("the parameter query is missing"))?;
    entry.set_query(text);
    let admitted = state.admit(entry).await?;
    let query = admitted.run_with_deadline(parse(text.to_owned(), &parameters, settings)).await?;
    Ok((admitted, query))
}

/// A dataset that the request's parameters give replaces that of the query.
async fn parse(
    text: String,
    parameters: &RequestParameters,
    settings: &ServerSettings,
) -> Result<Query, ErrorResponse> {
    let parser = settings.parser.clone().or_else(|| Some(settings.queries.as_ref()?.parser())).unwrap_or_default();
    let parsed = tokio::task::spawn_blocking(move || parser.parse(&text)).await.map_err(ErrorResponse::internal)?;
    let mut query = parsed.map_err(ErrorResponse::bad_request)?;
    let default = graphs(parameters, "default-graph-uri")?;
    let named = graphs(parameters, "named-graph-uri")?;
    if !default.is_empty() || !named.is_empty() {
        let (Query::Select { dataset, .. }
        | Query::Construct { dataset, .. }
        | Query::Describe { dataset, .. }
        | Query::Ask { dataset, .. }) = &mut query;
        *dataset = Some(QueryDataset { default, named: Some(named) });
    }
    Ok(query)
}

async fn parameters(head: &Parts, body: Body, limit: usize) -> Result<RequestParameters, ErrorResponse> {
    let mut parameters = RequestParameters::of_url(&head.uri)?;
    if head.method != Method::POST {
        return Ok(parameters);
    }
    let content_type = head.headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    match content_type
        .and_then(|value| value.split(';').next())
        .unwrap_or_default()
        .trim()
        .to_ascii_lowercase()
        .as_str()
    {
        "application/x-www-form-urlencoded" => parameters.add_form(&read(body, limit).await?)?,
        "application/sparql-query" => {
            let text = String::from_utf8(read(body, limit).await?);
            parameters.add("query", text.map_err(|_| ErrorResponse::bad_request("the query is not UTF-8"))?);
        }
        "application/sparql-update" => return Err(ErrorResponse::bad_request(QueryError::Update)),
        _ => {
            let message = "a POST must be application/sparql-query or application/x-www-form-urlencoded";
            return Err(ErrorResponse::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
        }
    }
    Ok(parameters)
}

async fn read(body: Body, limit: usize) -> Result<Vec<u8>, ErrorResponse> {
    let mut chunks = body.into_data_stream();
    let mut bytes = Vec::new();
    while let Some(chunk) = chunks.try_next().await.map_err(ErrorResponse::bad_request)? {
        if bytes.len() + chunk.len() > limit {
            return Err(ErrorResponse::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("a request may have {limit} bytes at most"),
            ));
        }
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
}

/// Returns the graph IRIs in a parameter. Empty values are skipped, because HTML forms send them for
/// blank fields.
fn graphs(parameters: &RequestParameters, name: &'static str) -> Result<Vec<NamedNode>, ErrorResponse> {
    let iri =
        |value| NamedNode::new(value).map_err(|error| ErrorResponse::bad_request(format!("{name} is no IRI: {error}")));
    parameters.all(name).filter(|value| !value.is_empty()).map(iri).collect()
}
