use std::sync::{Arc, Mutex};

use fedcore::{Observer, RequestRecord};

use super::*;

const DATA: &str = r#":a :says "=é" . :one { :a :says 1 } :two { :a :says 2 }"#;
const SAYS: &str = "SELECT ?o { ?s ?p ?o }";

fn post(url: &str, content_type: &str, body: &str) -> RequestBuilder {
    client().post(url).header("content-type", content_type).body(body.to_owned())
}

#[tokio::test]
async fn get_and_both_posts_give_the_negotiated_format() {
    let server = server(data(DATA)).spawn().await.unwrap();
    let url = server.sparql_url();
    for request in [
        get(&url, &[("query", SAYS)]),
        post(&url, "application/x-www-form-urlencoded", "query=SELECT+%3Fo+%7B?s+?p+?o%7D"),
        post(&url, "Application/SPARQL-Query; charset=UTF-8", SAYS),
    ] {
        assert_eq!(send(request.header("accept", "text/html, text/csv;q=0.5")).await, (200, "o\r\n=é\r\n".into()));
    }
    assert_eq!(send(get(&url, &[("query", "ASK {}")])).await.1, "{\"head\":{},\"boolean\":true}\n");
    assert_eq!(send(get(&url, &[("query", "DESCRIBE <urn:x:a>")])).await.1, "<urn:x:a> <urn:x:says> \"=é\" .\n");
    assert!(send(client().get(&url)).await.1.contains(&format!("#endpoint> <{url}>")));
}

#[tokio::test]
async fn dataset_parameters_replace_the_querys_own() {
    let server = server(data(DATA)).spawn().await.unwrap();
    let query = "SELECT ?o FROM <urn:x:one> FROM NAMED <urn:x:one> { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }";
    for (parameter, rows) in [("default-graph-uri", "2\r\n"), ("named-graph-uri", "2\r\n"), ("other", "1\r\n1\r\n")] {
        let request = get(&server.sparql_url(), &[("query", query), (parameter, "urn:x:two")]);
        assert_eq!(send(request.header("accept", "text/csv")).await.1, format!("o\r\n{rows}"));
    }
}

#[tokio::test]
async fn refusals_have_their_status() {
    let server = server(data(DATA)).spawn().await.unwrap();
    let url = server.sparql_url();
    let service = format!("SELECT * {{ SERVICE SILENT <{url}> {{ ?s ?p ?o }} }}");
    for (request, status, cause) in [
        (get(&url, &[("query", "SELECT {")]), 400, "line 1"),
        (get(&url, &[("query", SAYS), ("query", SAYS)]), 400, "more than once"),
        (get(&url, &[("quarry", SAYS)]), 400, "missing"),
        (client().get(format!("{url}?query=%E9")), 400, "UTF-8"),
        (get(&url, &[("query", SAYS), ("default-graph-uri", "no iri")]), 400, "default-graph-uri"),
        (post(&url, "application/sparql-update", "CLEAR ALL"), 400, "update"),
        (get(&url, &[("query", &service)]), 403, "not a member"),
        (client().put(&url), 405, ""),
        (get(&url, &[("query", SAYS)]).header("accept", "text/turtle"), 406, "text/csv"),
        (post(&url, "text/plain", SAYS), 415, "application/sparql-query"),
        (get(&url, &[("query", SAYS)]).header("host", "elsewhere.example"), 421, "localhost"),
    ] {
        let answer = send(request).await;
        assert!(answer.0 == status && answer.1.contains(cause), "{answer:?} for {status} {cause}");
    }
}

#[derive(Default)]
struct Records(Mutex<Vec<RequestRecord>>);

impl Observer for Records {
    fn request(&self, record: &RequestRecord) {
        self.0.lock().unwrap().push(record.clone());
    }

    fn wants_bodies(&self) -> bool {
        true
    }
}

#[tokio::test]
async fn an_observer_sees_requests_without_credentials() {
    let records = Arc::new(Records::default());
    let server = server(data(DATA)).with_observer(records.clone()).spawn().await.unwrap();
    let url = server.sparql_url();
    let request = post(&format!("{url}?key=sesame"), "application/x-www-form-urlencoded", "query=ASK{}&token=sesame");
    let (_, body) = send(request.bearer_auth("sesame")).await;
    server.stop().await;
    let record = records.0.lock().unwrap().remove(0);
    let exchange = record.exchange.unwrap();
    assert_eq!((record.url, record.status, record.bytes), (url, Some(200), body.len() as u64));
    assert_eq!((exchange.request_body, exchange.response_body), (b"query=ASK{}".into(), body.into_bytes()));
}
