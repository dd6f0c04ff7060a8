//! Pages, counts and links.

use std::time::Duration;

use fedcore::{Count, SourceErrorKind};
use futures::StreamExt;

use super::*;
use crate::Http;
use crate::http::mock::Reply;

#[tokio::test]
async fn counts_steer_but_links_decide() {
    type Case = (fn(usize) -> Option<usize>, Count);
    let cases: [Case; 4] = [
        (Some, Count::About(95)),
        (|_| None, Count::AtLeast(10)),
        (|_| Some(0), Count::AtLeast(10)),
        (|_| Some(usize::MAX), Count::About(u64::MAX)),
    ];
    for (count, expected) in cases {
        let mock = Fragments { count, ..Fragments::numbers(95) }.start().await;
        let (source, context) = (tpf(&mock), Context::default());
        assert_eq!(estimate(&source, ALL, &context).await.count, expected);
        assert_eq!(rows(&source, subquery(ALL)).await.unwrap(), numbered(0..95));
        assert_eq!(estimate(&source, "?s :none ?o", &context).await.count, Count::Exact(0));
        assert_eq!(source.capabilities().page_size, Some(10));
    }
}

#[tokio::test]
async fn each_page_is_fetched_once_and_several_at_a_time() {
    let mock = Fragments::numbers(300).start_with(|_, reply| Reply { delay: Duration::from_millis(10), ..reply }).await;
    let (source, context) = (tpf(&mock), Context::default());
    let mut rest = subquery(ALL);
    rest.continuation = estimate(&source, ALL, &context).await.continuation;
    assert_eq!(written(&batches(&source, rest, &context).await.unwrap()), numbered(0..300));
    assert_eq!(mock.count(), 30);
    assert!((2..=8).contains(&mock.busiest()), "{}", mock.busiest());
}

#[tokio::test]
async fn a_small_limit_or_demand_costs_no_further_page() {
    let mock = Fragments::numbers(300).start().await;
    assert_eq!(rows(&tpf(&mock), subquery(ALL).with_limit(5)).await.unwrap(), numbered(0..10));
    assert_eq!(mock.count(), 1);
    assert_eq!(rows(&tpf(&mock), subquery(ALL).with_limit(25)).await.unwrap(), numbered(0..30));
    assert_eq!(mock.count(), 4);

    let mut modest = subquery(ALL);
    modest.demand = Some(5);
    let mut stream = tpf(&mock).evaluate(modest, &Context::default());
    let first = stream.try_next().await.unwrap().unwrap();
    tokio::time::sleep(Duration::from_millis(50)).await;
    assert_eq!((first.len(), mock.count()), (10, 5));
    assert_eq!(stream.count().await, 29);
}

#[tokio::test]
async fn a_page_fetched_ahead_counts_only_if_it_is_linked_to() {
    let skipping = Fragments { next: |page| if page == 2 { 5 } else { page + 1 }, ..Fragments::numbers(60) };
    let mock = skipping
        .start_with(|r, reply| if r.parameter("page").as_deref() == Some("4") { Reply::new(404, "") } else { reply })
        .await;
    assert_eq!(rows(&tpf(&mock), subquery(ALL)).await.unwrap(), numbered((0..20).chain(40..60)));
}

#[tokio::test]
async fn pages_that_never_end_are_an_error() {
    let circle =
        Fragments { next: |page| if page == 3 { 2 } else { page + 1 }, ..Fragments::numbers(60) }.start().await;
    let endless = |data: Fragments| {
        let dataset = Fragments::numbers(10_000);
        Mock::start(move |request| {
            // The links of a long fragment, with the same data on every page.
            let page = String::from_utf8(dataset.answer(request).body).unwrap();
            let controls = page.lines().filter(|line| !line.starts_with("<urn:s")).map(|line| format!("{line}\n"));
            let body: String = controls.chain(data.quads.iter().map(|quad| format!("{quad} .\n"))).collect();
            Reply::new(200, body).with("content-type", "application/n-quads")
        })
    };
    for mock in [circle, endless(Fragments::numbers(10)).await, endless(Fragments::numbers(0)).await] {
        let error = rows(&tpf(&mock), subquery(ALL)).await.unwrap_err();
        assert!(error.kind() == SourceErrorKind::Incomplete && error.to_string().contains("loop"), "{error}");
    }
}

#[tokio::test]
async fn a_page_that_fails_for_a_while_is_retried_and_one_that_is_lost_is_an_error() {
    let flaky = Fragments::numbers(95).start_with(|request, reply| match request.number {
        0 | 4 => Reply::new(502, ""),
        2 | 7 => Reply { cut_at: Some(reply.body.len() - 50), ..reply },
        _ => reply,
    });
    assert_eq!(rows(&tpf(&flaky.await), subquery(ALL)).await.unwrap(), numbered(0..95));
    let losses = [
        (Reply::new(500, ""), SourceErrorKind::Status(500)),
        (Reply::new(200, "").with("content-type", "application/n-quads"), SourceErrorKind::Malformed),
        (Reply::new(200, "<html></html>").with("content-type", "text/html"), SourceErrorKind::Malformed),
    ];
    for (loss, kind) in losses {
        let is_lost = |page: Option<String>| page.as_deref() == Some("3");
        let mock = Fragments::numbers(95)
            .start_with(move |r, reply| if is_lost(r.parameter("page")) { loss.clone() } else { reply })
            .await;
        assert_eq!(rows(&tpf(&mock), subquery(ALL)).await.unwrap_err().kind(), kind);
    }
}

#[tokio::test]
async fn a_cut_between_lines_is_noticed_without_a_stated_length() {
    let mock = Fragments::numbers(5).start_with(|request, reply| {
        let last_line = reply.body[..reply.body.len() - 1].iter().rposition(|byte| *byte == b'\n').unwrap() + 1;
        Reply { omits_length: true, cut_at: (request.number == 0).then_some(last_line), ..reply }
    });
    assert_eq!(rows(&tpf(&mock.await), subquery(ALL)).await.unwrap(), numbered(0..5));
}

#[tokio::test]
async fn a_link_to_another_origin_gets_no_credentials() {
    let mirror = Fragments::numbers(15).start().await;
    let target = format!("next> <{}", mirror.url);
    let mock = Fragments::numbers(15).start_with(move |request, reply| {
        let own = format!("next> <{}", &request.url[..url::Position::AfterPath]);
        Reply { body: String::from_utf8_lossy(&reply.body).replace(&own, &target).into(), ..reply }
    });
    let mock = mock.await;
    let source = Tpf::new(&format!("{}?token=hush", mock.url).replace("//", "//ann:sesame@")).unwrap();
    assert_eq!(rows(&source, subquery(ALL)).await.unwrap(), numbered(0..15));
    let credentials = |mock: &Mock| -> Vec<_> {
        mock.received().iter().map(|r| (r.header("authorization").is_some(), r.parameter("token").is_some())).collect()
    };
    assert_eq!((credentials(&mock), credentials(&mirror)), (vec![(true, true)], vec![(false, false)]));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn two_hundred_idle_streams_on_two_connections_all_finish() {
    assert_eq!(requests_of_two_hundred_idle_streams(Context::default).await, 800);
}

async fn requests_of_two_hundred_idle_streams(context: impl Fn() -> Context) -> usize {
    let mock = Fragments::numbers(35).start().await;
    let source = tpf(&mock).with_http(Http::builder().max_in_flight(2).build().unwrap());
    let all = async {
        let mut streams: Vec<_> = (0..200).map(|_| source.evaluate(subquery(ALL), &context())).collect();
        let mut answers = Vec::new();
        // Each is started and left alone, as the engine does while it joins.
        for stream in &mut streams {
            answers.push(futures::poll!(stream.next()).map(|first| vec![first.unwrap().unwrap()]));
        }
        for (stream, first) in streams.into_iter().zip(answers).rev() {
            let mut batches: Vec<_> = stream.try_collect().await.unwrap();
            _ = first.map(|first| batches.extend(first));
            assert_eq!(written(&batches), numbered(0..35));
        }
    };
    tokio::time::timeout(Duration::from_secs(120), all).await.expect("a deadlock");
    assert!(mock.busiest() <= 2);
    mock.count()
}
