//! Servers that refuse, cut or spoil: the whole answer, or an error.

use axum::http::Method;
use fedcore::{Language, Source, SourceErrorKind, Subquery};

use super::mock::{Fault, Mock};
use super::{ask, bound_scores, subquery};
use crate::dialect::ResultFormat;

fn scores() -> Subquery {
    subquery("SELECT * { ?s :score ?n }")
}

/// Three values, each many times.
fn colours() -> Subquery {
    subquery("SELECT ?c { ?s :colour ?c }")
}

async fn failure(mock: &Mock, subquery: Subquery) -> SourceErrorKind {
    ask(&mock.endpoint, &[subquery]).await.unwrap_err().kind()
}

pub(super) fn is_sparql_1_1(query: &str) -> bool {
    ["VALUES", "COUNT", "BIND", "EXISTS"].iter().any(|word| query.contains(word)) || query.matches("SELECT").count() > 1
}

#[tokio::test]
async fn a_silent_cap_of_any_size_is_paged_past() {
    for cap in [2, 37, 100] {
        let mock = Mock::start(100, move |_| Fault { row_cap: Some(cap), ..Fault::default() }).await;
        mock.assert_complete(&[scores(), bound_scores(80), colours(), subquery("SELECT * { :t1 :score 1 }")]).await;
        assert_eq!(mock.endpoint.capabilities().page_size, Some(cap));
    }
}

#[tokio::test]
async fn a_cap_is_found_where_the_end_row_comes_first() {
    for (cap, headers) in [(37, vec![]), (37, vec![("x-sparql-maxrows", "37")])] {
        let fault =
            move |_: &_| Fault { row_cap: Some(cap), reverses: true, headers: headers.clone(), ..Fault::default() };
        Mock::start(120, fault).await.assert_complete(&[scores(), colours()]).await;
    }
    let uncapped = Mock::start(49, |_| Fault { reverses: true, ..Fault::default() }).await;
    assert_eq!(uncapped.assert_complete(&[scores()]).await.len(), 2);
    assert_eq!(uncapped.assert_complete(&[scores()]).await.len(), 1);
    assert_eq!(uncapped.endpoint.capabilities().page_size, None);
}

#[tokio::test]
async fn a_limit_above_the_cap_is_filled() {
    let mock = Mock::start(100, |_| Fault { row_cap: Some(20), ..Fault::default() }).await;
    let rows = ask(&mock.endpoint, &[scores().with_limit(45)]).await.unwrap().remove(0);
    assert_eq!(rows.iter().collect::<std::collections::HashSet<_>>().len(), 45);
}

#[tokio::test]
async fn a_cap_that_cannot_be_paged_past_is_an_error() {
    let ignores_offset = |asked: &super::mock::Asked| Fault {
        row_cap: Some(20),
        query: asked.query.split(" OFFSET").next().map(str::to_owned),
        ..Fault::default()
    };
    assert_eq!(failure(&Mock::start(100, ignores_offset).await, scores()).await, SourceErrorKind::Incomplete);
    for cap in [0, 1] {
        let mock = Mock::start(100, move |_| Fault { row_cap: Some(cap), ..Fault::default() }).await;
        assert_eq!(failure(&mock, bound_scores(9)).await, SourceErrorKind::Incomplete);
    }
}

#[tokio::test]
async fn blank_nodes_are_paged_unless_they_are_compared() {
    let mock = Mock::start(300, |_| Fault { row_cap: Some(20), ..Fault::default() }).await;
    let addresses = subquery("SELECT * { ?s :address ?a }");
    assert_eq!(ask(&mock.endpoint, std::slice::from_ref(&addresses)).await.unwrap()[0].len(), 30);
    assert_eq!(failure(&mock, addresses.with_blank_identity()).await, SourceErrorKind::Incomplete);
    mock.assert_complete(&[scores().with_blank_identity()]).await;
}

#[tokio::test]
async fn a_retry_in_mid_body_neither_doubles_nor_drops_rows() {
    let fault = |asked: &super::mock::Asked| Fault {
        breaks: asked.number % 3 < 2,
        reverses: asked.number % 3 == 1,
        ..Fault::default()
    };
    let mock = Mock::start(301, fault).await.trusted();
    assert_eq!(mock.assert_complete(&[scores(), colours()]).await.len(), 3);
    let addresses =
        ask(&mock.endpoint, &[subquery("SELECT * { ?s :address ?a }").with_blank_identity()]).await.unwrap();
    assert_eq!(addresses[0].len(), 31);
}

#[tokio::test]
async fn an_answer_that_changes_on_retry_is_an_error() {
    let mock = Mock::start(300, |asked| Fault { breaks: asked.number == 0, ..Fault::default() }).await.trusted();
    let random = subquery("SELECT * { ?s :score ?n BIND(STRUUID() AS ?id) }");
    assert_eq!(failure(&mock, random).await, SourceErrorKind::Incomplete);
}

#[tokio::test]
async fn a_spoilt_body_is_an_error() {
    let spoilers: [fn(&mut Vec<u8>); 4] = [
        |body| body.extend(b"\nSPARQL-QUERY: TimeoutException\n"),
        |body| body.truncate(body.len() / 2),
        |body| *body = b"<!DOCTYPE html><html><body>Welcome</body></html>".to_vec(),
        Vec::clear,
    ];
    for format in [ResultFormat::Json, ResultFormat::Xml, ResultFormat::Tsv] {
        for spoil in spoilers {
            let mut mock = Mock::start(51, move |_| Fault { spoil: Some(spoil), ..Fault::default() }).await;
            mock.endpoint = mock.endpoint.with_format(format);
            let kind = failure(&mock, scores()).await;
            assert!(matches!(kind, SourceErrorKind::Malformed | SourceErrorKind::Incomplete), "{kind:?}");
        }
    }
}

#[tokio::test]
async fn tsv_that_ends_between_two_rows_is_not_taken_for_whole() {
    let drop_two_lines = |body: &mut Vec<u8>| body.truncate(memchr::memrchr_iter(b'\n', body).nth(2).unwrap() + 1);
    let mut mock = Mock::start(51, move |asked| Fault {
        spoil: (asked.number == 0).then_some(drop_two_lines),
        ..Fault::default()
    })
    .await;
    mock.endpoint = mock.endpoint.with_format(ResultFormat::Tsv);
    mock.assert_complete(&[scores()]).await;
}

#[tokio::test]
async fn an_answer_that_the_server_calls_partial_is_an_error() {
    let mock = Mock::start(5, |_| Fault { headers: vec![("x-sql-state", "S1TAT")], ..Fault::default() }).await;
    assert_eq!(failure(&mock, scores()).await, SourceErrorKind::Incomplete);
}

#[tokio::test]
async fn the_method_is_learnt() {
    let post_only = Mock::start(5, |asked| Fault::refuse_if(asked.method == Method::GET, 405)).await;
    assert_eq!(post_only.assert_complete(&[scores()]).await.len(), 2);
    assert_eq!(post_only.assert_complete(&[scores()]).await.len(), 1);

    let get_only = Mock::start(400, |asked| match asked.method {
        Method::GET => Fault::refuse_if(asked.url.len() > 1500, 414),
        _ => Fault::refuse_if(true, 405),
    });
    let get_only = get_only.await;
    for _ in 0..2 {
        get_only.assert_complete(&[bound_scores(400), scores()]).await;
    }
    let later = get_only.assert_complete(&[bound_scores(400)]).await;
    assert!(later.len() < 20 && later.iter().all(|asked| asked.method == Method::GET && asked.url.len() <= 1500));
}

#[tokio::test]
async fn the_block_size_settles_near_what_the_server_bears() {
    for status in [400, 413, 431, 500] {
        let mock =
            Mock::start(1500, move |asked| Fault::refuse_if(asked.query.matches(":t").count() > 300, status)).await;
        for _ in 0..3 {
            mock.assert_complete(&[bound_scores(1500)]).await;
        }
        let size = mock.endpoint.capabilities().block_size;
        assert!((200..=300).contains(&size), "{size} after {status}");
    }
}

#[tokio::test]
async fn a_server_that_refuses_everything_teaches_nothing() {
    for status in [400, 401, 500] {
        let mock = Mock::start(1, move |_| Fault::refuse_if(true, status)).await;
        let before = mock.endpoint.capabilities();
        assert_eq!(failure(&mock, bound_scores(2000)).await, SourceErrorKind::Status(status));
        assert_eq!(mock.endpoint.capabilities(), before);
        assert!(mock.requests().len() <= 12);
    }
}

#[tokio::test]
async fn without_values_bindings_go_into_a_filter() {
    let mock = Mock::start(300, |asked| Fault::refuse_if(asked.query.contains("VALUES"), 400)).await;
    mock.assert_complete(&[bound_scores(250)]).await;
    assert_eq!(mock.assert_complete(&[bound_scores(150), bound_scores(7)]).await.len(), 1);
    assert_eq!(mock.endpoint.capabilities().language, Language::Sparql);
}

#[tokio::test]
async fn a_sparql_1_0_server_answers_conjunctions_and_says_what_it_cannot() {
    let mock =
        Mock::start(300, |asked| Fault { row_cap: Some(70), ..Fault::refuse_if(is_sparql_1_1(&asked.query), 400) })
            .await;
    mock.assert_complete(&[bound_scores(250), scores(), subquery("SELECT * { :t1 :score 1 }")]).await;
    let capabilities = mock.endpoint.capabilities();
    assert_eq!((capabilities.language, capabilities.block_size), (Language::Bgp, 200));
    assert_eq!(failure(&mock, subquery("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }")).await, SourceErrorKind::Unsupported);
}

#[tokio::test]
async fn a_refusal_is_about_that_subquery_alone() {
    let mock = Mock::start(3, |asked| Fault::refuse_if(asked.query.contains("MINUS"), 400)).await.trusted();
    let minus = subquery("SELECT * { ?s :score ?n MINUS { ?s :colour ?c } }");
    assert_eq!(failure(&mock, minus.clone()).await, SourceErrorKind::Unsupported);
    assert!(!mock.endpoint.description().accepts(&minus));
    let sum = mock.assert_complete(&[subquery("SELECT (SUM(?n) AS ?sum) { ?s :score ?n }")]).await;
    assert!(sum[0].query.contains("SUM"));
}

#[tokio::test]
async fn a_filter_waits_for_virtuoso_to_be_recognised() {
    let mock = Mock::start(9, |_| Fault { headers: vec![("server", "Virtuoso/07.20")], ..Fault::default() }).await;
    let requests = mock
        .assert_complete(&[subquery("SELECT ?n { ?s :colour 'red' ; :score ?n FILTER(?n > 1 && ?n * 2 != 6) }")])
        .await;
    assert!(
        matches!(&requests[..], [_, second] if second.query.contains("\"red\"^^") && second.query.contains("> \"0.99"))
    );
}

#[tokio::test]
async fn virtuoso_sorts_only_if_its_unsorted_pages_overlap() {
    let headers = || vec![("server", "Virtuoso/07.20"), ("x-sparql-maxrows", "40")];
    let steady = Mock::start(100, move |_| Fault { row_cap: Some(40), headers: headers(), ..Fault::default() }).await;
    let requests = steady.assert_complete(&[colours()]).await;
    // The page past the end is cancelled, maybe before it is sent.
    assert!((4..=5).contains(&requests.len()) && requests[1..].iter().all(|asked| !asked.query.contains("ORDER BY")));

    let unsteady = Mock::start(100, move |asked| {
        let query = (!asked.query.contains("ORDER BY")).then(|| asked.query.replace("OFFSET 39", "OFFSET 30"));
        Fault { row_cap: Some(40), headers: headers(), query, ..Fault::default() }
    });
    let requests = unsteady.await.assert_complete(&[colours()]).await;
    assert!(requests.last().unwrap().query.contains("ORDER BY"));
}

#[tokio::test]
async fn an_empty_page_does_not_pass_for_the_end() {
    let mock = Mock::start(100, |asked| {
        let is_last_unsorted_page = asked.query.ends_with("OFFSET 78") && !asked.query.contains("ORDER BY");
        Fault {
            row_cap: Some(if is_last_unsorted_page { 0 } else { 40 }),
            headers: vec![("server", "Virtuoso/07.20"), ("x-sparql-maxrows", "40")],
            ..Fault::default()
        }
    });
    let requests = mock.await.assert_complete(&[colours()]).await;
    assert!(requests.last().unwrap().query.contains("ORDER BY"));

    let mock = Mock::start(100, |asked| Fault {
        row_cap: Some(if asked.query.contains("LIMIT 40") { 0 } else { 40 }),
        headers: vec![("server", "Virtuoso/07.20"), ("x-sparql-maxrows", "40")],
        ..Fault::default()
    });
    assert_eq!(failure(&mock.await, colours()).await, SourceErrorKind::Incomplete);
}

#[tokio::test]
async fn pages_that_are_asked_for_ahead_give_each_row_once_also_if_one_fails() {
    let failed = std::sync::atomic::AtomicBool::new(false);
    let mock = Mock::start(400, move |asked| Fault {
        row_cap: Some(40),
        headers: vec![("server", "Virtuoso/07.20"), ("x-sparql-maxrows", "40")],
        breaks: asked.query.contains("OFFSET 78") && !failed.swap(true, std::sync::atomic::Ordering::Relaxed),
        ..Fault::default()
    })
    .await;
    let requests = mock.assert_complete(&[colours()]).await;
    let last_place_of = |offset: &str| requests.iter().rposition(|asked| asked.query.ends_with(offset)).unwrap();
    // The third page was on its way before the second had come.
    assert!(last_place_of("OFFSET 117") < last_place_of("OFFSET 78"));
}
