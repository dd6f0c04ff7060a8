//! RDF documents at URLs as members.

use std::io::Write;

use axum::Router;
use axum::extract::RawQuery;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Redirect};
use axum::routing::get;
use fedcore::Source;
use fedexec::{Engine, TryStreamExt};
use fedsource::{Detected, HttpOptions, RdfDocument};
use flate2::write::GzEncoder;
use testbed::host::{Host, Interface, Link};

const TURTLE: &str = "<#me> <urn:knows> [ <urn:name> 'Ann' ] .";

const NEXT: &str = "<http://www.w3.org/ns/hydra/core#next>";

/// Three pages, each of which has the label `_:b`.
async fn page(RawQuery(query): RawQuery) -> impl IntoResponse {
    let number: u8 = query.map_or(1, |query| query.parse().unwrap());
    let link = if number < 3 { format!("<> {NEXT} <?{}> .", number + 1) } else { String::new() };
    ([(CONTENT_TYPE, "text/turtle")], format!("<#me> <urn:knows> _:b . _:b <urn:name> 'Ann' . {link}"))
}

async fn circle(RawQuery(query): RawQuery) -> impl IntoResponse {
    let next = if query.is_some() { "circle" } else { "circle?again" };
    ([(CONTENT_TYPE, "text/turtle")], format!("<> {NEXT} <{next}> ."))
}

async fn host() -> (Host, String) {
    let mut packed = GzEncoder::new(Vec::new(), flate2::Compression::default());
    write!(packed, "{TURTLE}{}", " ".repeat(100_000)).unwrap();
    let packed = packed.finish().unwrap();
    let routes = Router::new()
        .route("/thing", get(async || Redirect::to("/about")))
        .route("/about", get(async || ([(CONTENT_TYPE, "text/turtle")], TURTLE)))
        .route("/dump.ttl.gz", get(async move || packed))
        .route("/list", get(page))
        .route("/circle", get(circle))
        .route("/page.ttl", get(async || ([(CONTENT_TYPE, "text/html")], "<!DOCTYPE html><p>Log in")));
    let host = Host::serve(routes, &Link::default()).await.unwrap();
    let base = host.url(Interface::Sparql).replace("/sparql", "");
    (host, base)
}

async fn subjects(source: impl Source) -> Result<Vec<String>, fedexec::Error> {
    let engine = Engine::builder().member("document", source).build()?;
    let rows = engine.select("SELECT ?s { ?s <urn:knows>/<urn:name> 'Ann' }").await?;
    rows.map_ok(|row| row["s"].to_string()).try_collect().await
}

#[tokio::test(flavor = "multi_thread")]
async fn a_document_is_found_behind_a_redirect_or_compressed() {
    let (_host, base) = host().await;
    for (path, subject) in [("thing", "about#me"), ("dump.ttl.gz", "dump.ttl.gz#me")] {
        let (url, expected) = (format!("{base}/{path}"), Ok(vec![format!("<{base}/{subject}>")]));
        assert_eq!(subjects(RdfDocument::new(&url).unwrap()).await, expected);
        assert_eq!(subjects(Detected::new(&url).unwrap()).await, expected);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_document_that_is_too_large_or_no_rdf_is_an_error() {
    let (_host, base) = host().await;
    let options = HttpOptions::default().with_max_response_size(10_000);
    for (path, cause) in [("dump.ttl.gz", "limit of 10000 bytes"), ("page.ttl", "invalid Turtle"), ("gone.ttl", "404")]
    {
        let document = RdfDocument::new(&format!("{base}/{path}")).unwrap().with_options(options.clone());
        let error = subjects(document).await.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_document_is_read_with_its_next_pages_each_under_its_own_url() {
    let (_host, base) = host().await;
    let mut found = subjects(RdfDocument::new(&format!("{base}/list")).unwrap()).await.unwrap();
    found.sort();
    assert_eq!(found, ["", "?2", "?3"].map(|query| format!("<{base}/list{query}#me>")));
    let error = subjects(RdfDocument::new(&format!("{base}/circle")).unwrap()).await.unwrap_err();
    assert!(error.to_string().contains("loop"), "{error}");
}
