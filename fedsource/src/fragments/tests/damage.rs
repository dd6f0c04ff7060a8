//! Seeded damage to pages.

use std::sync::Mutex;

use fastrand::Rng;

use super::*;
use crate::fragments::page::FragmentPage;
use crate::fragments::selector::FragmentSelector;
use crate::http::mock::Reply;
use crate::http::{HttpDocument, MemberClient, ResponseHead};

const SPLINTERS: [&[u8]; 10] = [b"<", b">", b"\"", b"{", b"}", b"_:", b"\\u", b"\xFF", b"%", b"#"];

fn damage(body: &mut Vec<u8>, rng: &mut Rng) {
    let (at, other) = (rng.usize(..=body.len()), rng.usize(..=body.len()));
    let span = at.min(other)..at.max(other);
    match rng.u8(..5) {
        0 => body.truncate(at),
        1 => _ = body.splice(at..at, SPLINTERS[rng.usize(..SPLINTERS.len())].iter().copied()),
        2 => _ = body.drain(span),
        3 => body.extend_from_within(span),
        _ => {
            let mut lines: Vec<_> = body.split_inclusive(|byte| *byte == b'\n').filter(|_| rng.u8(..8) > 0).collect();
            rng.shuffle(&mut lines);
            *body = lines.concat();
        }
    }
}

#[tokio::test]
async fn a_damaged_page_is_read_or_refused_in_a_tame_message() {
    let (mut read, mut refused) = (0, 0);
    for media_type in ["application/n-quads", "text/turtle"] {
        let mock = Fragments { media_type, ..Fragments::numbers(15) }.start().await;
        let client = MemberClient::new(mock.url.as_str()).unwrap();
        let request = crate::http::HttpRequest::get(mock.url.clone(), "*/*");
        let whole = client.fetch(request, &Context::default()).await.unwrap();
        for seed in 0..1000 {
            let (mut rng, mut body) = (Rng::with_seed(seed), whole.body.to_vec());
            (0..rng.usize(1..4)).for_each(|_| damage(&mut body, &mut rng));
            let document = HttpDocument { head: ResponseHead::clone(&whole.head), body: body.into() };
            let url =
                |page: FragmentPage| page.form.map(|form| form.url(&FragmentSelector::default(), &client)).transpose();
            match FragmentPage::parse(&document, &client).and_then(url) {
                Ok(_) => read += 1,
                Err(error) => {
                    let message = error.to_string();
                    assert!(message.len() < 1500 && !message.contains(char::is_control), "seed {seed}: {message}");
                    refused += 1;
                }
            }
        }
    }
    assert!(read > 100 && refused > 100, "{read} read, {refused} refused");
}

#[tokio::test]
async fn faults_on_the_way_give_the_right_answer_or_an_error() {
    let mut answered = 0;
    for seed in 0..60 {
        let rng = Mutex::new(Rng::with_seed(seed));
        let media_type = ["application/n-quads", "text/turtle"][seed as usize % 2];
        let mock = Fragments { media_type, ..Fragments::numbers(45) }.start_with(move |_, mut reply| {
            let mut rng = rng.lock().unwrap();
            let cut = rng.usize(..reply.body.len());
            match rng.u8(..24) {
                0..3 => Reply::new([400, 500, 503][cut % 3], "trouble"),
                3..6 => Reply { cut_at: Some(cut), ..reply },
                6..9 => Reply { cut_at: Some(cut), omits_length: true, ..reply },
                9 => {
                    reply.body.splice(cut.., *b"\njava.lang.OutOfMemoryError\n");
                    reply
                }
                _ => reply,
            }
        });
        if let Ok(rows) = rows(&brtpf(&mock.await), for_subjects(5..40)).await {
            assert_eq!(rows, numbered(5..40), "seed {seed}");
            answered += 1;
        }
    }
    assert!(answered > 20, "{answered}");
}
