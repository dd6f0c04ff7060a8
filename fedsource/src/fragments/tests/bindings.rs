//! Bindings, one at a time and in blocks.

use fedcore::{Language, SourceErrorKind};
use oxrdf::{BlankNode, Literal};

use super::*;
use crate::http::mock::{Received, Reply};

fn bindings_in(request: &Received) -> usize {
    request.parameter("values").map_or(1, |values| values.matches('<').count())
}

#[tokio::test]
async fn tpf_takes_one_binding_a_request_and_brtpf_a_block() {
    let mock = Fragments { page_size: 100, ..Fragments::numbers(200) }.start().await;
    assert_eq!(rows(&tpf(&mock), for_subjects(0..20)).await.unwrap(), numbered(0..20));
    assert_eq!(mock.count(), 20);
    assert_eq!(rows(&brtpf(&mock), for_subjects(0..150)).await.unwrap(), numbered(0..150));
    assert_eq!(mock.count(), 22);
    assert_eq!(rows(&brtpf(&mock).with_block_size(30), for_subjects(0..150)).await.unwrap(), numbered(0..150));
    assert_eq!(mock.count(), 27);
}

#[tokio::test]
async fn blocks_grow_while_their_answers_are_small() {
    let mock = Fragments { page_size: 100, ..Fragments::numbers(100) }.start().await;
    let source = brtpf(&mock);
    rows(&source, for_subjects(0..100)).await.unwrap();
    assert_eq!(source.capabilities().block_size, 100);
    assert_eq!(rows(&source, for_subjects(95..195)).await.unwrap(), numbered(95..100));
    assert_eq!(source.capabilities().block_size, 200);
}

#[tokio::test]
async fn a_refused_block_is_split_and_the_limit_is_remembered() {
    for status in [400, 413, 414, 431, 500] {
        let refuse = move |r: &Received, reply| if bindings_in(r) > 10 { Reply::new(status, "") } else { reply };
        let mock = Fragments::numbers(100).start_with(refuse).await;
        let source = brtpf(&mock);
        assert_eq!(rows(&source, for_subjects(0..60)).await.unwrap(), numbered(0..60));
        assert!((5..=10).contains(&source.capabilities().block_size), "{status}: {:?}", source.capabilities());
        let before = mock.count();
        assert_eq!(rows(&source, for_subjects(40..100)).await.unwrap(), numbered(40..100));
        assert!(mock.received()[before..].iter().all(|request| bindings_in(request) <= 10));
    }
}

#[tokio::test]
async fn a_block_refused_on_a_later_page_repeats_no_row() {
    let refuse = |r: &Received, reply| if r.parameter("page").is_some() { Reply::new(414, "") } else { reply };
    let mock = Fragments::numbers(100).start_with(refuse).await;
    assert_eq!(rows(&brtpf(&mock), for_subjects(0..35)).await.unwrap(), numbered(0..35));
}

#[tokio::test]
async fn a_broken_server_is_not_asked_for_every_half() {
    let mock =
        Fragments::numbers(100).start_with(|r, reply| if r.number == 0 { reply } else { Reply::new(500, "") }).await;
    let source = brtpf(&mock);
    estimate(&source, ALL, &Context::default()).await;
    assert_eq!(rows(&source, for_subjects(0..60)).await.unwrap_err().kind(), SourceErrorKind::Status(500));
    assert_eq!((mock.count(), source.capabilities().block_size), (13, 100));
}

#[tokio::test]
async fn no_block_makes_a_url_longer_than_is_set() {
    let mock = Fragments::numbers(100).start().await;
    assert_eq!(rows(&brtpf(&mock).with_max_url_length(500), for_subjects(0..100)).await.unwrap(), numbered(0..100));
    assert!(mock.received().iter().filter(|r| r.parameter("page").is_none()).all(|r| r.url.as_str().len() <= 500));
}

#[tokio::test]
async fn ignored_values_are_noticed_and_the_cheaper_way_is_taken() {
    for (size, most_requests) in [(1000, 21), (50, 5)] {
        let mock = Fragments { takes_values: false, ..Fragments::numbers(size) }.start().await;
        let (source, wanted) = (brtpf(&mock), (0..20).map(|n| 5 + n * 2));
        assert_eq!(rows(&source, for_subjects(wanted.clone())).await.unwrap(), numbered(wanted));
        assert!(mock.count() <= most_requests, "{} requests", mock.count());
        assert_eq!(source.capabilities().language, Language::TriplePattern);
    }
}

#[tokio::test]
async fn text_in_bindings_stays_text() {
    let texts = [r#"x") } # "#, r"back\u0022slash", "a&b=c%20d+e", "two\nlines", "?s", "_:b", "", "é\u{0}"];
    let mut terms: Vec<Term> = texts.map(|text| Literal::from(text).into()).into();
    terms.extend([Literal::new_language_tagged_literal_unchecked("a", "en-gb").into(), Literal::from(1).into()]);
    terms.push(iri("with space"));
    let mut server = Fragments::of(r#":a :p "other" ."#);
    let template = server.quads[0].clone();
    server.quads.extend(terms[..10].iter().map(|term| oxrdf::Quad { object: term.clone(), ..template.clone() }));
    let mock = server.start().await;
    let expected =
        rows(&tpf(&mock), subquery(ALL)).await.unwrap().into_iter().filter(|row| row != "a other").collect::<Vec<_>>();
    assert_eq!(expected.len(), 10);
    assert_eq!(rows(&tpf(&mock), bound(ALL, "o", terms.clone())).await.unwrap(), expected);
    assert_eq!(rows(&brtpf(&mock), bound(ALL, "o", terms)).await.unwrap(), expected);
}

#[tokio::test]
async fn terms_that_would_be_wildcards_are_never_sent() {
    let mock = Fragments::numbers(5).start().await;
    assert_eq!(rows(&tpf(&mock), bound(ALL, "s", [Literal::from("s1").into()])).await.unwrap(), [""; 0]);
    assert_eq!(estimate(&tpf(&mock), "1 :p ?o", &Context::default()).await.count, fedcore::Count::Exact(0));
    assert_eq!(mock.count(), 0);
    let odd = [BlankNode::new_unchecked("x").into(), iri("a>b"), NamedNode::new_unchecked("?s").into(), iri("s1")];
    assert_eq!(rows(&brtpf(&mock), bound(ALL, "s", odd)).await.unwrap(), ["s1 1"]);
    assert!(mock.received().iter().all(|r| r.parameter("subject").is_none_or(|subject| subject == "urn:s1")));
}

#[tokio::test]
async fn a_literal_too_long_for_a_url_is_found_among_all_objects() {
    let long = "x".repeat(3000);
    let refuse = |r: &Received, reply| if r.url.as_str().len() > 2000 { Reply::new(431, "") } else { reply };
    let mock = Fragments::of(&format!(":a :p '{long}' . :b :p 'short' .")).start_with(refuse).await;
    assert_eq!(rows(&tpf(&mock), subquery(&format!("?s :p '{long}'"))).await.unwrap(), ["a"]);
    let (source, context) = (tpf(&mock), Context::default());
    assert_eq!(estimate(&source, &format!("?s :p '{long}'"), &context).await.count, fedcore::Count::Unknown);
}
