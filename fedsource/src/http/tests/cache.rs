//! The cache of responses.

use std::time::{Duration, SystemTime};

use fedcore::Context;

use super::{client, get, request};
use crate::http::mock::{Mock, Reply, impatient};
use crate::http::{Http, MemberClient};

fn cached(mock: &Mock, bytes: usize) -> MemberClient {
    client(mock).with_http(Http::builder().cache(bytes).build().unwrap())
}

async fn fresh_for_a_minute() -> Mock {
    Mock::start(|request| Reply::new(200, format!("{:1000}", request.number)).with("cache-control", "max-age=60")).await
}

#[tokio::test]
async fn headers_decide_what_is_kept() {
    let [past, future] =
        [SystemTime::UNIX_EPOCH, SystemTime::now() + Duration::from_secs(60)].map(httpdate::fmt_http_date);
    let cases: [(&[(&'static str, &str)], usize); 9] = [
        (&[("cache-control", "Private, Max-Age=60")], 1),
        (&[("expires", &future)], 1),
        (&[], 2),
        (&[("expires", &past)], 2),
        (&[("cache-control", "max-age=0"), ("expires", &future)], 2),
        (&[("cache-control", "max-age=60"), ("cache-control", "no-store")], 2),
        (&[("cache-control", "max-age=60, no-cache")], 2),
        (&[("cache-control", "max-age=60"), ("age", "60")], 2),
        (&[("cache-control", "max-age=60"), ("vary", "*")], 2),
    ];
    for (headers, requests) in cases {
        let reply = headers.iter().fold(Reply::new(200, "ok"), |reply, (name, value)| reply.with(name, value));
        let mock = Mock::start(move |_| reply.clone()).await;
        let client = cached(&mock, 1 << 20);
        assert_eq!([get(&client).await.unwrap(), get(&client).await.unwrap()], ["ok", "ok"]);
        assert_eq!(mock.count(), requests, "{headers:?}");
    }
}

#[tokio::test]
async fn a_stale_answer_is_revalidated() {
    let mock = Mock::start(|request| match request.header("if-none-match") {
        Some("\"v1\"") => Reply::new(304, "").with("cache-control", "max-age=60"),
        _ => Reply::new(200, request.number.to_string()).with("etag", "\"v1\""),
    })
    .await;
    let client = cached(&mock, 1 << 20);
    for _ in 0..3 {
        assert_eq!(get(&client).await.unwrap(), "0");
    }
    assert_eq!(mock.count(), 2);
}

#[tokio::test]
async fn other_credentials_a_retry_and_clearing_all_miss() {
    let mock = fresh_for_a_minute().await;
    let ann = cached(&mock, 1 << 20).with_options(impatient().with_basic_auth("ann", "a"));
    let bob = ann.with_options(impatient().with_basic_auth("bob", "b"));
    for (client, answer) in [(&ann, "0"), (&bob, "1"), (&ann, "0"), (&bob, "1")] {
        assert_eq!(get(client).await.unwrap().trim(), answer);
    }
    ann.fetch(request(&ann).retrying(true), &Context::default()).await.unwrap();
    assert_eq!(get(&ann).await.unwrap().trim(), "2");
    ann.transport.http.clear_cache();
    assert_eq!(get(&ann).await.unwrap().trim(), "3");
}

#[tokio::test]
async fn the_least_recently_used_answer_makes_room() {
    let mock = fresh_for_a_minute().await;
    let http = Http::builder().cache(4400).build().unwrap();
    let page = |number| MemberClient::new(&format!("{}/{number}", mock.url)).unwrap().with_http(http.clone());
    for number in [0, 1, 0, 2, 0, 1] {
        get(&page(number)).await.unwrap();
    }
    let paths: Vec<_> = mock.received().iter().map(|request| request.url.path().to_owned()).collect();
    assert_eq!(paths, ["/data/0", "/data/1", "/data/2", "/data/1"]);
}
