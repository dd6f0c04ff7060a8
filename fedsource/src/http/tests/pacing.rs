//! Retries, pauses, caps and cancellation.

use std::time::{Duration, SystemTime};

use fedcore::{Context, SourceErrorKind};
use futures::future::join_all;

use super::{Log, client, client_with, get, get_in, request};
use crate::http::mock::{Mock, Reply, impatient};
use crate::http::{Http, MemberClient};

#[tokio::test]
async fn passing_failures_are_retried_and_each_attempt_is_recorded() {
    let mock = Mock::start(|request| Reply::new([503, 502, 429, 200][request.number], "text")).await;
    let (log, context) = Log::start();
    assert_eq!(get_in(&client(&mock), &context).await.unwrap(), "text");
    let attempts: Vec<_> = log.records().iter().map(|r| (r.status.unwrap(), r.is_retry, r.bytes)).collect();
    assert_eq!(attempts, [(503, false, 4), (502, true, 4), (429, true, 4), (200, true, 4)]);
    assert!(mock.received()[0].header("user-agent").unwrap().starts_with("fedsource/"));
}

#[tokio::test]
async fn retries_end_and_the_message_is_short_and_tame() {
    let mock = Mock::start(|_| Reply::new(500, format!("broken\n\u{1b}[2J{}", "x".repeat(100_000)))).await;
    let error = get(&client(&mock)).await.unwrap_err().error;
    let message = error.to_string();
    assert_eq!((error.kind(), mock.count()), (SourceErrorKind::Status(500), 6));
    assert!(message.starts_with(r"HTTP 500 Internal Server Error: broken \u001B[2Jxx"), "{message}");
    assert!(message.ends_with("… (after 6 attempts)") && message.len() < 300, "{message}");
}

#[tokio::test]
async fn lasting_failures_are_not_retried() {
    for status in [206, 400, 401, 404, 414, 501] {
        let mock = Mock::start(move |_| Reply::new(status, "")).await;
        assert_eq!((get(&client(&mock)).await.unwrap_err().status(), mock.count()), (Some(status), 1));
    }
    let mock = Mock::start(|_| Reply::new(500, "syntax")).await;
    let client = client(&mock);
    let request = request(&client).final_when(|failure| failure.body == "syntax");
    assert!(client.fetch(request, &Context::default()).await.is_err());
    assert_eq!(mock.count(), 1);
}

#[tokio::test]
async fn a_dead_server_is_unreachable() {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let client = client_with(&format!("http://{}/", socket.local_addr().unwrap()), impatient());
    let error = get(&client).await.unwrap_err().error;
    assert_eq!(error.kind(), SourceErrorKind::Unreachable);
    assert!(error.to_string().starts_with("cannot connect: "), "{error}");
}

#[tokio::test]
async fn retry_after_holds_back_every_member_of_the_host() {
    // A server whose clock is years behind ours.
    let then = SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000);
    for value in ["1".to_owned(), httpdate::fmt_http_date(then + Duration::from_secs(1))] {
        let refusal = Reply::new(429, "").with("retry-after", value).with("date", httpdate::fmt_http_date(then));
        let mock = Mock::start(move |r| if r.number == 0 { refusal.clone() } else { Reply::new(200, "ok") }).await;
        let first = client_with(mock.url.as_str(), impatient().with_retries(0));
        assert_eq!(get(&first).await.unwrap_err().status(), Some(429));
        let second = MemberClient::new(&format!("{}/other", mock.url)).unwrap().with_http(first.transport.http.clone());
        assert_eq!(get(&second).await.unwrap(), "ok");
        let received = mock.received();
        assert!(received[1].at - received[0].at >= Duration::from_secs(1));
    }
}

#[tokio::test]
async fn an_excessive_retry_after_is_an_error_and_is_still_obeyed() {
    for value in ["86400", "99999999999999999999999999"] {
        let mock = Mock::start(move |_| Reply::new(503, "").with("retry-after", value)).await;
        let client = client(&mock);
        for _ in 0..2 {
            assert!(get(&client).await.unwrap_err().error.to_string().contains("Retry-After"));
        }
        assert_eq!(mock.count(), 1);
    }
}

#[tokio::test]
async fn plain_members_of_one_host_share_its_cap() {
    let mock = Mock::start(|_| Reply { delay: Duration::from_millis(20), ..Reply::new(200, "") }).await;
    let clients: Vec<_> = (0..40).map(|n| MemberClient::new(&format!("{}/{n}", mock.url)).unwrap()).collect();
    assert!(join_all(clients.iter().map(get)).await.iter().all(Result::is_ok));
    assert!((2..=8).contains(&mock.busiest()), "{}", mock.busiest());
}

#[tokio::test]
async fn a_member_has_its_own_cap_and_rate() {
    let mock = Mock::start(|_| Reply { delay: Duration::from_millis(5), ..Reply::new(200, "") }).await;
    let capped = client_with(mock.url.as_str(), impatient().with_max_in_flight(1));
    join_all((0..5).map(|_| get(&capped))).await;
    assert_eq!((mock.count(), mock.busiest()), (5, 1));

    let (paced, start) =
        (client_with(mock.url.as_str(), impatient().with_rate(20.0).unwrap()), std::time::Instant::now());
    join_all((0..4).map(|_| get(&paced))).await;
    assert!(mock.received()[8].at - start >= Duration::from_millis(150));
    for rate in [0.0, -1.0, f64::NAN] {
        assert!(impatient().with_rate(rate).is_err() && Http::builder().rate(rate).build().is_err());
    }
}

#[tokio::test]
async fn silence_is_a_timeout_that_is_retried_once() {
    let before = Reply { delay: Duration::from_secs(60), ..Reply::new(200, "late") };
    let within = Reply { cut_at: Some(2), stalls: true, ..Reply::new(200, "late") };
    for reply in [before, within] {
        let mock = Mock::start(move |_| reply.clone()).await;
        let client = client_with(mock.url.as_str(), impatient().with_idle_timeout(Duration::from_millis(100)));
        let (log, context) = Log::start();
        assert_eq!(get_in(&client, &context).await.unwrap_err().error.kind(), SourceErrorKind::Timeout);
        assert_eq!(log.records().len(), 2);
    }
}

#[tokio::test]
async fn a_dropped_request_is_recorded_at_once_and_frees_its_place() {
    let mock =
        Mock::start(|r| Reply { cut_at: Some(2), stalls: r.number == 0, ..Reply::new(200, ["late", "ok"][r.number]) })
            .await;
    let client = client(&mock).with_http(Http::builder().max_in_flight(1).build().unwrap());
    let (log, context) = Log::start();
    let mut response = client.open(request(&client), &context).await.unwrap();
    assert_eq!(response.chunk().await.unwrap().unwrap(), "la");
    drop(response);
    assert_eq!(log.records().iter().map(|record| record.bytes).collect::<Vec<_>>(), [2]);
    assert_eq!(get(&client).await.unwrap(), "ok");
    assert_eq!(log.records().len(), 1);
}

#[test]
fn one_client_serves_runtimes_that_are_idle_or_gone() {
    let home = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
    let mock = home.block_on(Mock::start(|_| Reply::new(200, "ok")));
    let client = client_with(mock.url.as_str(), impatient().with_retries(0).with_idle_timeout(Duration::from_secs(20)));
    let mut idle = Vec::new();
    for turn in 0..4 {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        assert_eq!(runtime.block_on(get(&client)).unwrap(), "ok");
        idle.extend((turn % 2 == 0).then_some(runtime));
    }
    assert_eq!(futures::executor::block_on(get(&client)).unwrap_err().error.kind(), SourceErrorKind::Invalid);
}

#[tokio::test]
async fn a_403_is_tried_again_only_after_requests_that_passed() {
    let mock = Mock::start(|r| Reply::new(if r.number == 1 { 403 } else { 200 }, "ok")).await;
    let limited = client(&mock);
    for _ in 0..2 {
        assert_eq!(get(&limited).await.unwrap(), "ok");
    }
    assert_eq!(mock.count(), 3);

    let mock = Mock::start(|_| Reply::new(403, "")).await;
    assert_eq!(get(&client(&mock)).await.unwrap_err().status(), Some(403));
    assert_eq!(mock.count(), 1);
}

#[tokio::test]
async fn a_failure_that_took_long_is_not_sent_again() {
    let mock = Mock::start(|_| Reply { delay: Duration::from_secs(5), ..Reply::new(504, "") }).await;
    assert_eq!(get(&client(&mock)).await.unwrap_err().error.kind(), SourceErrorKind::Timeout);
    assert_eq!(mock.count(), 1);
}

#[tokio::test]
async fn after_contention_a_host_gets_one_request_at_a_time() {
    let mock = Mock::start(|_| Reply { delay: Duration::from_millis(5), ..Reply::new(200, "") }).await;
    let client = client(&mock);
    client.avoid_contention();
    assert!(join_all((0..6).map(|_| get(&client))).await.iter().all(Result::is_ok));
    assert_eq!(mock.busiest(), 1);
}
