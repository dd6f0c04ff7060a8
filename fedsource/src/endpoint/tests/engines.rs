//! Recognising an engine, and sending it only what it gets right.

use std::time::Duration;

use fedcore::{Bindings, Context, Source, SourceErrorKind};
use futures::StreamExt;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, Variable};

use super::mock::{Asked, Fault, Mock};
use super::{ask, bound_scores, subquery};
use crate::endpoint::dialect::{self, Evidence, Feature, SparqlDialect, Support};

const MINUS: &str = "SELECT * { ?s :score ?n MINUS { ?s :colour 'red' } }";

fn engine(mock: &Mock) -> Option<String> {
    mock.endpoint.description().server.unwrap().software
}

/// An engine with a signature that no dialect knows.
fn stranger(asked: &Asked) -> Fault {
    Fault { query: Some(asked.query.replace("1 / 3", "1 / 7")), ..Fault::default() }
}

#[tokio::test]
async fn the_engine_is_recognised_within_the_first_request() {
    let mock = Mock::sound(5).await;
    assert_eq!(engine(&mock), None);
    assert_eq!(mock.assert_complete(&[bound_scores(2)]).await.len(), 1);
    assert_eq!(engine(&mock).as_deref(), Some("Oxigraph"));
}

#[tokio::test]
async fn an_unknown_engine_gets_no_operator_unless_the_user_vouches() {
    let mut mock = Mock::start(9, stranger).await;
    let sent = mock.assert_complete(&[subquery("SELECT * { ?s :score ?n FILTER(?n > 2 && ?n * 2 != 8) }")]).await;
    assert_eq!(engine(&mock).as_deref(), Some("unknown"));
    let last = &sent.last().unwrap().query;
    assert!(last.contains("> \"1.99") && !last.contains("* 2"), "{last}");
    assert!(!mock.endpoint.description().accepts(&subquery(MINUS)));
    mock.endpoint = mock.endpoint.with_trust(true);
    assert!(mock.assert_complete(&[subquery(MINUS)]).await.last().unwrap().query.contains("MINUS"));
}

#[tokio::test]
async fn a_filter_that_the_server_ignores_is_decided_here() {
    let ignores = |asked: &Asked| Fault {
        query: stranger(asked).query.map(|q| q.replace("!= <urn:x:t1>", "!= 0")),
        ..Fault::default()
    };
    let mock = Mock::start(3, ignores).await;
    assert_eq!(
        ask(&mock.endpoint, &[subquery("SELECT * { ?s :score ?n FILTER(?s != :t1) }")]).await.unwrap()[0].len(),
        2
    );
}

#[tokio::test]
async fn an_operator_is_tested_once_on_a_server_that_only_looks_like_a_known_engine() {
    let sound = Mock::sound(9).await;
    assert_eq!(sound.assert_complete(&[subquery(MINUS)]).await.len(), 3);
    assert_eq!(sound.assert_complete(&[subquery(MINUS)]).await.len(), 1);

    let broken = |asked: &Asked| Fault { query: Some(asked.query.replace("MINUS", "OPTIONAL")), ..Fault::default() };
    let broken = Mock::start(9, broken).await;
    assert_eq!(ask(&broken.endpoint, &[subquery(MINUS)]).await.unwrap_err().kind(), SourceErrorKind::Unsupported);
    assert!(!broken.endpoint.description().accepts(&subquery(MINUS)));
}

#[tokio::test]
async fn a_call_that_is_not_being_read_does_not_hold_up_the_tests_of_another() {
    let mock = Mock::sound(9).await;
    let mut paused = mock.endpoint.evaluate(subquery(MINUS), &Context::default());
    assert!(futures::poll!(paused.next()).is_pending());
    let other = [subquery(MINUS)];
    tokio::time::timeout(Duration::from_secs(30), mock.assert_complete(&other)).await.expect("the second call hangs");
}

#[tokio::test]
async fn a_standard_evaluator_passes_the_spot_tests() {
    use Feature::*;

    use crate::endpoint::engine::Ability;
    use crate::endpoint::examine::passes;
    let mock = Mock::start(0, stranger).await;
    let connection = crate::endpoint::connection::Connection::new(crate::http::MemberClient::new(&mock.url).unwrap());
    let features = [Composition, NestedScopes, Undef, Minus, Exists, Counts, Aggregates, Order, Slices];
    let filters = (0..dialect::filters::ON_THE_SPOT.entries.len()).map(Ability::Filter);
    let engine = connection.profile().engine;
    for ability in features.into_iter().map(Ability::Feature).chain(filters) {
        assert!(passes(&connection, ability, &engine, &Context::default()).await.unwrap(), "{ability:?}");
    }
}

#[tokio::test]
async fn a_users_dialect_is_recognised_and_obeyed() {
    struct Acme;

    impl SparqlDialect for Acme {
        fn name(&self) -> &str {
            "Acme"
        }

        fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
            evidence.server_is("Acme")
        }

        fn support(&self, feature: Feature) -> Support {
            if feature == Feature::Minus { Support::Wrong } else { Support::Right }
        }

        fn quirks(&self) -> &[dialect::Quirk] {
            &[]
        }
    }

    let mut mock = Mock::start(9, |_| Fault { headers: vec![("server", "Acme/1")], ..Fault::default() }).await;
    mock.endpoint = mock.endpoint.with_known_engine(Acme);
    mock.assert_complete(&[subquery("SELECT * { ?s :town+ :t0 FILTER(isIRI(?s)) }")]).await;
    assert_eq!(engine(&mock).as_deref(), Some("Acme"));
    assert!(!mock.endpoint.description().accepts(&subquery(MINUS)));
}

#[tokio::test]
async fn each_spelling_of_a_key_is_asked_for() {
    let mut mock = Mock::sound(3).await;
    mock.endpoint = mock.endpoint.with_engine(dialect::Unknown);
    let keys = [
        Literal::from("red"),
        Literal::new_language_tagged_literal_unchecked("a", "en-gb"),
        Literal::from("C:\\users"),
        Literal::new_typed_literal("n/a", xsd::INTEGER),
    ];
    let keys = Bindings::new(vec![Variable::new_unchecked("c")], keys.map(|key| vec![key.into()]).into());
    let sent =
        mock.assert_complete(&[subquery("SELECT * { ?s :colour ?c }").with_bindings(keys)]).await.remove(0).query;
    for spelling in ["\"red\"^^", "\"a\"@en-GB", "CONCAT(\"C:\\\\\", \"users\")", "= \"n/a\""] {
        assert!(sent.contains(spelling), "{spelling} is not in {sent}");
    }
}

#[tokio::test]
async fn one_refused_key_fails_no_block() {
    let mock = Mock::start(300, |asked| Fault::refuse_if(asked.query.contains("<urn:x:t77>"), 400)).await;
    let block_size = mock.endpoint.capabilities().block_size;
    mock.assert_complete(&[bound_scores(300)]).await;
    assert_eq!(mock.endpoint.capabilities().block_size, block_size);
}

#[tokio::test]
async fn a_refusal_of_graph_is_an_error_unless_the_server_is_known_to_have_no_named_graphs() {
    let in_graphs = [subquery("SELECT * { GRAPH ?g { ?s :score ?n } }"), bound_scores(2)];
    let mut mock = Mock::start(5, |asked| Fault::refuse_if(asked.query.contains("GRAPH"), 400)).await;
    let error = ask(&mock.endpoint, &in_graphs).await.unwrap_err();
    assert!(error.to_string().contains("named-graphs"), "{error}");
    mock.endpoint = mock.endpoint.with_named_graphs(false);
    mock.assert_complete(&in_graphs).await;

    let text = "QuadsOperationInTriplesModeException";
    let mock =
        Mock::start(5, move |asked| Fault { text, ..Fault::refuse_if(asked.query.contains("GRAPH"), 400) }).await;
    for _ in 0..2 {
        assert!(mock.assert_complete(&in_graphs).await[0].query.contains("GRAPH"), "the answer was remembered");
    }
}

#[tokio::test]
async fn long_keys_travel_in_short_blocks_and_teach_nothing() {
    let mock = Mock::start(500, |asked| Fault::refuse_if(asked.query.len() > 200_000, 413)).await;
    let long = (0..8).map(|number| vec![Literal::from(number.to_string().repeat(60_000)).into()]).collect();
    let long = Bindings::new(vec![Variable::new_unchecked("c")], long);
    let sent = mock.assert_complete(&[subquery("SELECT * { ?s :colour ?c }").with_bindings(long)]).await;
    assert!(sent.iter().all(|asked| asked.query.len() < 700_000));
    assert_eq!(mock.assert_complete(&[bound_scores(500)]).await.len(), 1);
}

#[tokio::test]
async fn a_timeout_leads_to_a_smaller_request_and_never_to_the_same() {
    for (status, text) in [
        (500, "java.util.concurrent.TimeoutException"),
        (429, "Operation timed out"),
        (503, "Query timed out"),
        (504, ""),
    ] {
        let slow =
            move |asked: &Asked| Fault { text, ..Fault::refuse_if(asked.query.matches(":t").count() > 60, status) };
        let mock = Mock::start(400, slow).await;
        let sent = mock.assert_complete(&[bound_scores(400)]).await;
        assert_eq!(sent.len(), 1 + 8, "{text}");
    }
}

#[tokio::test]
async fn an_error_gives_the_cause_and_not_the_echo() {
    let mock = Mock::start(1, |_| Fault { echoes: true, text: "no such index", ..Fault::refuse_if(true, 403) }).await;
    let error = ask(&mock.endpoint, &[bound_scores(2000)]).await.unwrap_err();
    assert_eq!(error.to_string(), "HTTP 403 Forbidden: no such index");
}

#[tokio::test]
async fn an_ordered_answer_that_stops_in_silence_is_an_error() {
    let gives_up = |asked: &Asked| Fault { row_cap: asked.query.contains(":score").then_some(0), ..Fault::default() };
    let mock = Mock::start(9, gives_up).await;
    let best = subquery("SELECT ?s { ?s :score ?n } ORDER BY DESC(?n) LIMIT 3");
    assert_eq!(ask(&mock.endpoint, &[best]).await.unwrap_err().kind(), SourceErrorKind::Incomplete);
}

#[tokio::test]
async fn a_path_of_length_zero_needs_no_triple() {
    let mock = Mock::sound(1).await;
    assert_eq!(ask(&mock.endpoint, &[subquery("SELECT * { :absent :town* ?t }")]).await.unwrap(), [["<urn:x:absent>"]]);
    assert!(!mock.endpoint.description().accepts(&subquery("SELECT * { :absent :town? ?t }")));
}

#[tokio::test]
async fn a_member_with_default_graphs_has_no_named_ones() {
    let mut mock = Mock::sound(3).await;
    mock.endpoint = mock.endpoint.with_default_graphs([oxrdf::NamedNode::new_unchecked("urn:x:graph")]);
    let sent = mock.assert_complete(&[subquery("SELECT * { GRAPH ?g { ?s ?p ?o } }")]).await;
    assert!(sent.iter().all(|asked| !asked.query.contains("GRAPH")));
}

#[tokio::test]
async fn qlever_gets_numeric_and_language_filters_and_no_distinct() {
    let mut mock = Mock::sound(9).await;
    mock.endpoint = mock.endpoint.with_engine(dialect::QLever);
    for (text, part) in [
        ("SELECT * { ?s :score ?n FILTER(?n > 2) }", "FILTER"),
        ("SELECT * { ?s :colour ?c FILTER(LANG(?c) = '') }", "LANG("),
    ] {
        let sent = mock.assert_complete(&[subquery(text)]).await;
        let last = &sent.last().unwrap().query;
        assert!(last.contains(part) && !last.contains("DISTINCT") && !last.contains("ORDER BY"), "{last}");
    }
}
