//! A web service that answers from a federation. It starts on loopback, asks itself once, and ends.

use std::io::{Write, stdout};

use anyhow::Result;
use axum::Router;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::get;
use fedcore::oxrdf::{Literal, Variable};
use fedexec::{Engine, QueryRequest};
use fedsource::{MemorySource, RdfFormat};
use futures::TryStreamExt;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

const BOOKS_BY: &str = "SELECT ?title { ?book <urn:title> ?title ; <urn:by>/<urn:name> ?name } ORDER BY ?title";

/// If the client leaves, `axum` drops this future, and that cancels the query's requests.
async fn books_by(State(engine): State<Engine>, Path(name): Path<String>) -> Result<String, (StatusCode, String)> {
    // The name is bound as a term, so it is never read as SPARQL.
    let request = QueryRequest::new(BOOKS_BY).bind(Variable::new_unchecked("name"), Literal::from(name));
    let lines = async { engine.select(request).await?.map_ok(|row| format!("{}\n", row["title"])).try_collect().await };
    lines.await.map_err(|error| (StatusCode::BAD_GATEWAY, error.to_string()))
}

#[tokio::main]
async fn main() -> Result<()> {
    let turtle = |text: &str| MemorySource::from_reader(text.as_bytes(), RdfFormat::Turtle);
    let engine = Engine::builder()
        .member("books", turtle("<urn:b1> <urn:title> 'Frankenstein' ; <urn:by> <urn:mary> .")?)
        .member("people", turtle("<urn:mary> <urn:name> 'Shelley' .")?)
        .timeout(std::time::Duration::from_secs(30))
        .build()?;
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    let routes = Router::new().route("/books/{name}", get(books_by)).with_state(engine);
    tokio::spawn(axum::serve(listener, routes).into_future());

    let (mut connection, mut answer) = (TcpStream::connect(address).await?, Vec::new());
    connection.write_all(b"GET /books/Shelley HTTP/1.0\r\n\r\n").await?;
    connection.read_to_end(&mut answer).await?;
    Ok(stdout().write_all(&answer)?)
}
