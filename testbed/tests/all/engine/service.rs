//! What a service needs of the engine: parameters, typed rows, changing members, observers and a breaker.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fedcore::{
    BatchStream, Capabilities, Context, Headers, Member, Observer, QueryOutcome, Report, Source, SourceError,
    SourceErrorKind, Subquery,
};
use fedexec::{Engine, Error, LiveEngine};
use fedsource::CircuitBreaker;
use futures::{StreamExt, TryStreamExt, stream};

use super::{endpoint, endpoints, query, rows, run};

#[tokio::test]
async fn a_list_stands_where_values_would() {
    let engine = endpoints(&[":a :n 1 . :b :n 2 . :c :n 3 .", ":a :m 1 . :c :m 9 ."]).build().unwrap();
    for (text, expected) in [
        ("SELECT ?s { ?s :n ?x } ORDER BY ?s", vec![":a", ":c"]),
        ("SELECT ?s { ?s :n ?n FILTER(?n = ?x + 1) }", vec![":b"]),
        ("SELECT ?y { BIND(?x * 2 AS ?y) ?s :n ?y }", vec!["2"]),
        ("SELECT (COUNT(*) AS ?c) { { ?s :n ?x } UNION { ?s :m ?n FILTER(?n = ?x) } }", vec!["3"]),
        ("SELECT ?c { { SELECT (COUNT(*) AS ?c) { ?s :n ?x } } }", vec!["2"]),
        ("SELECT ?x { { SELECT ?x { ?s :n ?x } ORDER BY ?x OFFSET 1 } }", vec!["3"]),
        ("SELECT ?x ?s { OPTIONAL { ?s :m ?x } } ORDER BY ?x", vec!["1 :a", "3 -"]),
    ] {
        assert_eq!(run(&engine, query(text).param_list("x", [1, 3, 3])).await.unwrap().0, expected, "{text}");
    }
    assert!(run(&engine, query("SELECT * { ?s :n ?x }").param_list("x", [0; 0])).await.unwrap().0.is_empty());
    assert_eq!(run(&engine, query("SELECT ?s { ?s :n ?x }").param("?x", 2)).await.unwrap().0, [":b"]);
    let unknown = run(&engine, query("SELECT * { ?s :n ?x }").param_list("y }", ["a"])).await.unwrap_err();
    assert_eq!(unknown.http_status(), 400);
}

#[tokio::test]
async fn rows_are_read_as_types_or_the_cell_is_named() {
    #[derive(Debug, PartialEq, serde::Deserialize)]
    struct Person {
        who: String,
        born: jiff::civil::Date,
        height: f64,
        alive: bool,
        children: Option<u8>,
    }
    let data = ":a :born '1990-02-03'^^<http://www.w3.org/2001/XMLSchema#date> ; :height 1.5 ; :alive true .
        :b :born '1991-01-01' ; :height 2 ; :alive false ; :children 300 .";
    let engine = endpoints(&[data]).build().unwrap();
    let text = "SELECT * { ?who :born ?born ; :height ?height ; :alive ?alive OPTIONAL { ?who :children ?children } } ORDER BY ?who";
    let people: Vec<Result<Person, Error>> = engine.select(query(text)).await.unwrap().typed().collect().await;
    let first = Person {
        who: "http://example.org/a".into(),
        born: jiff::civil::date(1990, 2, 3),
        height: 1.5,
        alive: true,
        children: None,
    };
    assert_eq!(people[0], Ok(first));
    assert!(people[1].as_ref().unwrap_err().to_string().starts_with("row 2, column children: \"300\""));

    let text = "SELECT ?height ?none { :b :height ?height }";
    let pairs: Vec<(i8, Option<String>)> =
        engine.select(query(text)).await.unwrap().typed().try_collect().await.unwrap();
    assert_eq!(pairs, [(2, None)]);
    let missing = engine.select(query(text)).await.unwrap().typed::<(i8, String)>().next().await.unwrap().unwrap_err();
    assert!(missing.to_string().starts_with("row 1, column none: it has no value"), "{missing}");
}

#[tokio::test]
async fn members_are_chosen_for_a_query_and_changed_between_queries() {
    let live = LiveEngine::new(endpoints(&[":a :n 0 .", ":a :n 1 ."]).build().unwrap());
    let text = "SELECT ?n { :a :n ?n } ORDER BY ?n";
    assert_eq!(run(&live.current(), query(text).with_members(["m1"])).await.unwrap().0, ["1"]);
    assert!(run(&live.current(), query(text).with_members(["m2"])).await.unwrap_err().to_string().contains("m2"));
    let refusal = run(&live.current(), query(text).with_credentials("m0", Headers::bearer("x"))).await.unwrap_err();
    assert!(refusal.to_string().contains("takes no credentials"), "{refusal}");

    let running = live.current().select(query(text)).await.unwrap();
    live.remove("m0").unwrap();
    live.replace(Member::new("m1", endpoint(":a :n 5 ."))).unwrap();
    live.add(Member::new("m2", endpoint(":a :n 7 ."))).unwrap();
    assert!(live.add(Member::new("m2", endpoint(""))).is_err());
    assert_eq!(rows(&live.current(), text).await, ["5", "7"]);
    assert_eq!(running.typed::<(u8,)>().try_collect::<Vec<_>>().await.unwrap(), [(0,), (1,)]);
}

#[tokio::test]
async fn an_observer_hears_once_how_each_query_ends() {
    #[derive(Default)]
    struct Ends(Mutex<Vec<String>>);
    impl Observer for Ends {
        fn query(&self, report: &Report, outcome: QueryOutcome<'_>) {
            self.0.lock().unwrap().push(format!("{:.6} {}", format!("{outcome:?}"), report.rows));
        }
    }
    let ends = Arc::new(Ends::default());
    let inner = endpoints(&[":a :n 1 , 2 ."]).build().unwrap();
    let engine = Engine::builder().member("inner", inner).observer(ends.clone()).build().unwrap();
    rows(&engine, "SELECT * { ?s :n ?n }").await;
    engine.ask("ASK {}").await.unwrap();
    engine.select("SELECT").await.unwrap_err();
    engine.select("ASK {}").await.unwrap_err();
    drop(engine.select("SELECT * { ?s ?p ?o }").await.unwrap());
    assert_eq!(*ends.0.lock().unwrap(), ["Answer 2", "Answer 0", "Failed 0", "Failed 0", "Cancel 0"]);
}

#[tokio::test(start_paused = true)]
async fn a_dead_member_is_spared_and_tried_again() {
    #[derive(Default)]
    struct Mortal {
        is_alive: AtomicBool,
        calls: AtomicUsize,
    }
    impl Source for Mortal {
        fn capabilities(&self) -> Capabilities {
            Capabilities::new(fedcore::Language::TriplePattern)
        }

        fn evaluate(&self, _: Subquery, _: &Context) -> BatchStream {
            self.calls.fetch_add(1, Ordering::Relaxed);
            let failure = (!self.is_alive.load(Ordering::Relaxed))
                .then(|| Err(SourceError::new(SourceErrorKind::Unreachable, "down")));
            stream::iter(failure).boxed()
        }
    }
    let mortal = Arc::new(Mortal::default());
    let engine = Engine::builder().member("m", CircuitBreaker::new(mortal.clone())).build().unwrap();
    let ask = async || engine.ask("ASK { ?s ?p ?o }").await.is_ok();
    for _ in 0..10 {
        assert!(!ask().await);
    }
    assert_eq!(mortal.calls.load(Ordering::Relaxed), 2);
    mortal.is_alive.store(true, Ordering::Relaxed);
    tokio::time::sleep(Duration::from_millis(1100)).await;
    assert!(ask().await && ask().await);
}
