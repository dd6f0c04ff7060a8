//! A web service that answers from a federation, with each caller's own credentials at one member.
//! It starts on loopback beside that member, asks itself twice, and ends.

use std::io::{Write, stdout};
use std::time::Duration;

use anyhow::Result;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::routing::get;
use axum::{Json, Router};
use fedcore::Headers;
use fedexec::{Engine, QueryRequest, ServicePolicy, TryStreamExt};
use fedsource::{CircuitBreaker, MemorySource, RdfFormat, SparqlEndpoint, reqwest};
use serde::{Deserialize, Serialize};

const BOOKS_BY: &str = "SELECT ?title ?year {
    ?book <urn:title> ?title ; <urn:by>/<urn:name> ?name  OPTIONAL { ?book <urn:year> ?year }
} ORDER BY ?title";

#[derive(Deserialize, Serialize)]
struct Book {
    title: String,
    year: Option<i32>,
}

/// If the client leaves, `axum` drops this future, and that cancels the query's requests.
async fn books_by(
    State(engine): State<Engine>,
    Path(name): Path<String>,
    headers: HeaderMap,
) -> Result<Json<Vec<Book>>, (StatusCode, String)> {
    let login = headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()).unwrap_or_default();
    // The name is bound as a term, so it is never read as SPARQL.
    let request = QueryRequest::new(BOOKS_BY)
        .param("name", name)
        .with_credentials("books", Headers::default().with("authorization", login));
    let books = async { engine.select(request).await?.typed().try_collect().await };
    books.await.map(Json).map_err(|error| {
        let status = error.member_status().filter(|status| *status == 401).unwrap_or(error.http_status());
        (status.try_into().unwrap_or(StatusCode::INTERNAL_SERVER_ERROR), error.public_message(engine.federation()))
    })
}

#[tokio::main]
async fn main() -> Result<()> {
    let turtle = |text: &str| MemorySource::from_reader(text.as_bytes(), RdfFormat::Turtle);
    let books = turtle("<urn:b1> <urn:title> 'Frankenstein' ; <urn:year> 1818 ; <urn:by> <urn:mary> .")?;
    let library = Engine::builder().member("books", books).build()?.server(ServicePolicy::MembersOnly);
    let library = library.with_bearer_token("reader").spawn().await?;

    let engine = Engine::builder()
        .member("books", CircuitBreaker::new(SparqlEndpoint::new(&library.sparql_url())?))
        .member("people", turtle("<urn:mary> <urn:name> 'Shelley' .")?)
        .timeout(Duration::from_secs(30))
        .build()?;
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}/books/Shelley", listener.local_addr()?);
    let routes = Router::new().route("/books/{name}", get(books_by)).with_state(engine);
    tokio::spawn(axum::serve(listener, routes).into_future());

    for token in ["reader", "stranger"] {
        let response = reqwest::Client::new().get(&url).bearer_auth(token).send().await?;
        writeln!(stdout(), "{}: {}", response.status(), response.text().await?)?;
    }
    Ok(())
}
