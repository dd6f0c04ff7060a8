//! Finding the form, and the kind of server.

use fedcore::{Language, SourceErrorKind};
use futures::future::join_all;

use super::*;
use crate::Detected;
use crate::http::mock::Reply;

#[tokio::test]
async fn a_cold_probe_of_a_usual_server_costs_one_request_a_pattern() {
    for has_graphs in [false, true] {
        let mock = Fragments { has_graphs, ..Fragments::numbers(30) }.start().await;
        let probes = [ALL, "?a :p ?b", ":s1 :p ?o"].map(|text| Probe::new(pattern(text)));
        let estimates = tpf(&mock).estimate(&probes, &Context::default()).await.unwrap();
        assert_eq!(estimates.iter().map(|e| e.count.value().unwrap()).collect::<Vec<_>>(), [30, 30, 1]);
        assert_eq!(mock.count(), 2);
    }
}

#[tokio::test]
async fn an_unusual_form_is_followed_whether_the_guess_is_ignored_or_refused() {
    for is_strict in [false, true] {
        let server = Fragments { fields: ["s", "p", "o"], ..Fragments::numbers(30) };
        let refuse = move |r: &crate::http::mock::Received, reply| match r.parameter("subject") {
            Some(_) if is_strict => Reply::new(400, "unknown parameter"),
            _ => reply,
        };
        let mock = server.start_with(refuse).await;
        let source = tpf(&mock);
        assert_eq!(rows(&source, subquery(":s25 :p ?o")).await.unwrap(), ["25"]);
        assert_eq!(rows(&source, subquery(":s26 :p ?o")).await.unwrap(), ["26"]);
        assert_eq!(mock.count(), 3 + usize::from(is_strict));
    }
}

#[tokio::test]
async fn discovery_is_shared_and_a_failure_is_not_remembered() {
    let mock =
        Fragments::numbers(3).start_with(|r, reply| if r.number == 0 { Reply::new(404, "") } else { reply }).await;
    let source = tpf(&mock);
    let twenty = || join_all((0..20).map(|_| rows(&source, subquery("GRAPH ?g { ?s ?p ?o }"))));
    assert!(twenty().await.iter().all(|rows| rows.as_ref().is_err_and(|e| e.kind() == SourceErrorKind::Status(404))));
    assert!(twenty().await.iter().all(Result::is_ok));
    assert_eq!(mock.count(), 2);
}

#[tokio::test]
async fn a_dataset_that_has_moved_is_found() {
    let moved = |r: &crate::http::mock::Received, reply| match r.url.path() {
        "/data" => Reply::new(302, "").with("location", "/new"),
        _ => reply,
    };
    let mock = Fragments::numbers(15).start_with(moved).await;
    assert_eq!(rows(&tpf(&mock), subquery(ALL)).await.unwrap(), numbered(0..15));
    assert_eq!(mock.count(), 3);
}

#[tokio::test]
async fn the_kind_of_a_fragments_server_is_detected() {
    for (takes_values, language) in [(false, Language::TriplePattern), (true, Language::TriplePatternValues)] {
        let mock = Fragments { takes_values, ..Fragments::numbers(15) }.start().await;
        let source = Detected::new(mock.url.as_str()).unwrap();
        assert_eq!(rows(&source, subquery(ALL)).await.unwrap(), numbered(0..15));
        assert_eq!((source.capabilities().language, source.capabilities().page_size), (language, Some(10)));
    }
}

#[tokio::test]
async fn a_server_that_is_down_for_a_while_is_not_taken_for_an_endpoint_for_good() {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};

    let is_down = Arc::new(AtomicBool::new(true));
    let (flag, notice) = (Arc::clone(&is_down), Reply::new(200, "<p>Back soon</p>").with("content-type", "text/html"));
    let mock = Fragments::numbers(3)
        .start_with(move |_, reply| if flag.load(Ordering::SeqCst) { notice.clone() } else { reply })
        .await;
    let source = Detected::new(mock.url.as_str()).unwrap().with_options(impatient());
    assert!(rows(&source, subquery(ALL)).await.is_err());
    is_down.store(false, Ordering::SeqCst);
    assert_eq!(rows(&source, subquery(ALL)).await.unwrap(), numbered(0..3));
}
