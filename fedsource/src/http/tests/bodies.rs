//! Bodies that are packed, cut, huge or unread.

use std::io::Write;

use fedcore::{Context, SourceErrorKind};
use flate2::Compression;
use flate2::write::GzEncoder;

use super::{client, client_with, get, request};
use crate::http::Http;
use crate::http::mock::{Mock, Reply, impatient};

fn gzipped(text: &[u8]) -> Reply {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text).unwrap();
    Reply::new(200, encoder.finish().unwrap()).with("content-encoding", "gzip")
}

fn numbers(count: usize) -> String {
    (0..count).map(|number| format!("{number}\n")).collect()
}

#[tokio::test]
async fn a_body_that_breaks_off_is_read_anew() {
    let mock = Mock::start(|r| Reply { cut_at: (r.number < 2).then_some(5), ..Reply::new(200, "0123456789") }).await;
    assert_eq!((get(&client(&mock)).await.unwrap().as_str(), mock.count()), ("0123456789", 3));
    let mock = Mock::start(|_| Reply { cut_at: Some(5), ..Reply::new(200, "0123456789") }).await;
    assert!(get(&client(&mock)).await.unwrap_err().error.to_string().starts_with("the answer broke off"));
}

#[tokio::test]
async fn the_head_tells_whether_a_cut_would_show() {
    let unframed = |reply| Reply { omits_length: true, ..reply };
    let chunked = unframed(Reply::new(200, "2\r\nok\r\n0\r\n\r\n").with("transfer-encoding", "chunked"));
    let plain = Reply::new(200, "ok");
    for (reply, is_verified) in
        [(plain.clone(), true), (chunked, true), (unframed(gzipped(b"ok")), true), (unframed(plain), false)]
    {
        let mock = Mock::start(move |_| reply.clone()).await;
        let client = client(&mock);
        let document = client.fetch(request(&client), &Context::default()).await.unwrap();
        assert_eq!((&document.body[..], document.head.is_end_verified), (&b"ok"[..], is_verified));
    }
}

#[tokio::test]
async fn gzip_is_unpacked_and_no_cut_of_it_passes() {
    let reply = gzipped(numbers(20_000).as_bytes());
    let length = reply.body.len();
    let cuts = [length, 0, 5, 10, length / 2, length - 8, length - 1];
    let mock = Mock::start(move |r| Reply { omits_length: true, cut_at: Some(cuts[r.number]), ..reply.clone() }).await;
    let client = client_with(mock.url.as_str(), impatient().with_retries(0));
    assert_eq!(get(&client).await.unwrap(), numbers(20_000));
    for cut in &cuts[1..] {
        assert_eq!(get(&client).await.unwrap_err().error.kind(), SourceErrorKind::Malformed, "cut at {cut}");
    }
}

#[tokio::test]
async fn the_size_limit_counts_unpacked_bytes() {
    let mock = Mock::start(|request| gzipped(&vec![b'a'; 100_000 + request.number])).await;
    let client = client_with(mock.url.as_str(), impatient().with_max_response_size(100_000));
    assert_eq!(get(&client).await.unwrap().len(), 100_000);
    assert_eq!(get(&client).await.unwrap_err().error.kind(), SourceErrorKind::TooLarge);
    assert_eq!(mock.count(), 2);
}

#[tokio::test]
async fn an_unread_body_frees_its_place_and_comes_back_in_order() {
    let text = numbers(1_000_000);
    let bodies = [text.clone(), "second".to_owned()];
    let mock = Mock::start(move |request| Reply::new(200, bodies[request.number].clone())).await;
    let client = client(&mock).with_http(Http::builder().max_in_flight(1).build().unwrap());
    let mut unread = client.open(request(&client), &Context::default()).await.unwrap();
    assert_eq!(get(&client).await.unwrap(), "second");
    let mut body = Vec::new();
    while let Some(chunk) = unread.chunk().await.unwrap() {
        body.extend_from_slice(&chunk);
    }
    assert!(body == text.as_bytes());
}
