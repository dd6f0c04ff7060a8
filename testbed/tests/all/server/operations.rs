//! What an operator relies on.

use fedcore::Member;
use fedexec::{Engine, LiveEngine, OnError, ServicePolicy};
use fedsource::server::ServerLimits;
use fedsource::{HttpOptions, SparqlEndpoint};
use testbed::host::{Host, Interface, Link};
use tokio::io::AsyncWriteExt;

use super::{client, data, get, send, server};

const ASK: [(&str, &str); 1] = [("query", "ASK { ?s ?p ?o }")];

#[tokio::test]
async fn only_health_is_open_without_the_token() {
    let server = server(data("")).with_query_page().with_bearer_token("sesame").with_document(
        "/metrics",
        "text/plain",
        String::new,
    );
    let running = server.spawn().await.unwrap();
    for (path, without) in
        [("/health", 200), ("/sparql", 401), ("/tpf", 401), ("/brtpf", 401), ("/", 401), ("/metrics", 401)]
    {
        let request = || client().get(format!("http://{}{path}", running.address()));
        let statuses = [request(), request().bearer_auth("sesam"), request().bearer_auth("sesame")].map(send);
        let statuses: Vec<u16> = futures::future::join_all(statuses).await.iter().map(|answer| answer.0).collect();
        assert_eq!(statuses, [without, without, 200], "{path}");
    }
}

#[tokio::test]
async fn a_client_learns_the_name_of_a_failed_member_and_not_its_url() {
    let host = Host::serve(axum::Router::new(), &Link::default()).await.unwrap();
    let gone =
        SparqlEndpoint::new(&host.url(Interface::Sparql)).unwrap().with_options(HttpOptions::default().with_retries(0));
    for on_error in [OnError::Fail, OnError::Partial] {
        let engine = Engine::builder()
            .member("gone", gone.clone())
            .member("here", data(":a :p 1 ."))
            .on_error(on_error)
            .build()
            .unwrap();
        let running = engine.server(ServicePolicy::MembersOnly).with_query_page().spawn().await.unwrap();
        let page = client()
            .post(format!("http://{}/run", running.address()))
            .header("content-type", "application/sparql-query")
            .body(ASK[0].1);
        for request in [get(&running.sparql_url(), &ASK), page] {
            let response = request.send().await.unwrap();
            let seen = format!("{:?} {}", response.headers().clone(), response.text().await.unwrap());
            assert!(seen.contains("gone") && !seen.contains("127.0.0.1"), "{seen}");
        }
    }
}

#[tokio::test]
async fn a_server_follows_its_live_engine() {
    let live = LiveEngine::new(Engine::builder().build().unwrap());
    let running = live.server(ServicePolicy::MembersOnly).spawn().await.unwrap();
    assert!(send(get(&running.sparql_url(), &ASK)).await.1.contains("false"));
    live.add(Member::new("new", data(":a :p 1 ."))).unwrap();
    assert!(send(get(&running.sparql_url(), &ASK)).await.1.contains("true"));
}

#[tokio::test(flavor = "multi_thread")]
async fn slow_senders_and_readers_hold_no_working_place() {
    let triples = crate::engine::repeated(300, &format!(":s# :p '{}#' .", "x".repeat(2000)));
    let running =
        server(data(&triples)).with_limits(ServerLimits::default().with_concurrency(1)).spawn().await.unwrap();
    let mut sender = tokio::net::TcpStream::connect(running.address()).await.unwrap();
    let head = "POST /sparql HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/sparql-query\r\ncontent-length: 50\r\n\r\nSEL";
    sender.write_all(head.as_bytes()).await.unwrap();
    let reader = get(&running.sparql_url(), &[("query", "SELECT * { ?a ?b ?c . ?d ?e ?f }")]).send().await.unwrap();
    let answer = send(get(&running.sparql_url(), &ASK).timeout(std::time::Duration::from_secs(60))).await;
    assert_eq!((reader.status().as_u16(), answer.0), (200, 200));
}
