//! What browsers need: CORS, more graph formats, and the query page.

use std::time::Duration;

use axum::response::{Html, Response};
use axum::{Router, routing};
use fedcore::Member;
use fedexec::{Engine, OnError, ServicePolicy};
use fedsource::SparqlEndpoint;
use testbed::host::{Host, Interface, Link};

use super::{data, get, send, server};

#[tokio::test]
async fn only_listed_origins_may_read_answers() {
    for (listed, allowed) in
        [(vec![], None), (vec!["https://b.example"], None), (vec!["https://a.example/"], Some("https://a.example"))]
    {
        let running = server(data(":a :p :b .")).with_cors_origins(listed).unwrap().spawn().await.unwrap();
        let request = get(&running.sparql_url(), &[("query", "ASK {}")]).header("origin", "https://a.example");
        let response = request.send().await.unwrap();
        assert_eq!(response.headers().get("access-control-allow-origin").map(|value| value.to_str().unwrap()), allowed);
    }
    assert!(server(data("")).with_cors_origins(["a.example/page"]).is_err());
}

#[tokio::test]
async fn graphs_come_as_rdf_xml_and_json_ld() {
    let running = server(data(":a :p :b .")).spawn().await.unwrap();
    for media_type in ["application/rdf+xml", "application/ld+json"] {
        let request =
            get(&running.sparql_url(), &[("query", "CONSTRUCT WHERE { ?s ?p ?o }")]).header("accept", media_type);
        let format = fedsource::RdfFormat::from_media_type(media_type).unwrap();
        let graph = fedsource::MemorySource::from_reader(send(request).await.1.as_bytes(), format).unwrap();
        assert_eq!(graph.quads().map(|quad| quad.to_string()).collect::<Vec<_>>(), ["<urn:x:a> <urn:x:p> <urn:x:b>"]);
    }
}

/// The page is driven by `drive_page.js`, from a frame of the given width.
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Chromium"]
async fn the_page_works_on_a_desk_and_on_a_phone() {
    let link = Link::default();
    let triples = format!(
        ":a :p '<img src=x onerror=document.title=1>' ; :n 42 ; :long '{}' ; :sum '=1+1' .",
        "long".repeat(2000)
    );
    let host = Host::publish(crate::engine::quads(&triples), 100, &link).await.unwrap();
    let broken = Host::serve(Router::new(), &Link::default()).await.unwrap();
    let member = |name, host: &Host| Member::new(name, SparqlEndpoint::new(&host.url(Interface::Sparql)).unwrap());
    let engine = Engine::builder()
        .members([member("broken", &broken), member("healthy", &host)])
        .on_error(OnError::Partial)
        .build()
        .unwrap();
    let (sender, mut verdicts) = tokio::sync::mpsc::unbounded_channel();
    let delayed = link.clone();
    let routes = engine
        .server(ServicePolicy::MembersOnly)
        .with_query_page()
        .router()
        .layer(axum::middleware::map_response(async |mut response: Response| {
            if let Some(policy) = response.headers_mut().get_mut("content-security-policy") {
                *policy = policy.to_str().unwrap().replace("frame-ancestors 'none'", "").parse().unwrap();
            }
            response
        }))
        .route(
            "/driver",
            routing::get(async || {
                Html(format!("<body><script type=module>{}</script>", include_str!("drive_page.js")))
            }),
        )
        .route("/requests", routing::get(async move || link.take_counts().0.to_string()))
        .route(
            "/delay",
            routing::post(async move |seconds: String| {
                delayed.set_round_trip(Duration::from_secs(seconds.parse().unwrap()))
            }),
        )
        .route("/verdict", routing::post(async move |verdict: String| sender.send(verdict).unwrap()));
    let site = Host::serve(routes, &Link::default()).await.unwrap();
    let profile = tempfile::tempdir().unwrap();
    let mut chromium = std::process::Command::new("chromium")
        .args([
            "--headless",
            "--no-sandbox",
            "--disable-background-networking",
            "--no-proxy-server",
            "--remote-debugging-port=0",
        ])
        .arg(format!("--user-data-dir={}", profile.path().display()))
        .arg(site.url(Interface::Sparql).replace("sparql", "driver"))
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let verdict = tokio::time::timeout(Duration::from_secs(120), verdicts.recv()).await;
    chromium.kill().unwrap();
    chromium.wait().unwrap();
    assert_eq!(verdict.unwrap().unwrap(), "passed at 1200, passed at 360");
}
