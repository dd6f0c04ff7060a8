//! The values of a confidential member reach no public one.

use std::sync::Arc;

use fedcore::Member;
use fedexec::{Engine, Error};
use fedplan::Strategy;
use fedsource::{HttpOptions, SparqlEndpoint};
use testbed::differential::{PROLOGUE, TextEndpoint, check, merged};

use super::{Spy, endpoint, quads, query, repeated, run};

/// Only the confidential member says which drugs matter. No query names them.
const PATIENTS: &str = ":patient1 :takes :drug1234, :drug77 ; :code 'code 1234' ; :dose 1234 .";

const QUERIES: &[&str] = &[
    "SELECT * { ?who :takes ?drug . ?drug :name ?name }",
    "SELECT * { ?who :takes ?drug OPTIONAL { ?drug :name ?name } }",
    "SELECT * { ?who :takes ?drug MINUS { ?drug :name ?name } }",
    "SELECT * { ?who :takes ?drug FILTER EXISTS { ?drug :name ?name } }",
    "SELECT * { ?who :takes/:maker/:name ?name }",
    "SELECT * { ?who :takes ?drug . ?drug :maker+ ?maker }",
    "SELECT * { ?who :takes ?drug { ?drug :name ?name } UNION { ?drug :maker ?maker } }",
    "SELECT * { ?who :takes ?drug { SELECT DISTINCT ?drug ?name { ?drug :name ?name } } }",
    "SELECT * { ?who :code ?own . ?drug :id ?id FILTER(?id = ?own) }",
    "SELECT * { ?who :dose ?dose BIND(IRI(CONCAT(STR(:drug), STR(?dose))) AS ?drug) ?drug :name ?name }",
    "SELECT ?name (COUNT(*) AS ?n) { ?who :takes ?drug . ?drug :name ?name } GROUP BY ?name",
    "SELECT * { ?who :takes ?drug . ?drug :name ?name } ORDER BY ?drug LIMIT 1",
];

fn drugs() -> String {
    repeated(2000, ":drug# :name 'name #' ; :id 'code #' ; :maker :maker# . :maker# :name 'maker #' .")
}

fn has_seen_a_secret(spy: &Spy<TextEndpoint>) -> bool {
    format!("{:?}", spy.calls()).contains("1234")
}

fn engine(strategy: Strategy, drugs: Member) -> Engine {
    let patients = Member::new("patients", endpoint(PATIENTS)).with_confidential(true);
    Engine::builder().members([patients, drugs]).strategy(strategy).build().unwrap()
}

#[tokio::test]
async fn a_public_member_sees_no_value_and_the_answer_is_whole() {
    let data = merged(&[quads(PATIENTS), quads(&drugs())]);
    let spy = Spy::new(endpoint(&drugs()));
    for strategy in [Strategy::adaptive(), Strategy::atomic()] {
        let engine = engine(strategy, Member::new("drugs", Arc::clone(&spy)));
        for text in QUERIES {
            check(&engine, &data, &format!("{PROLOGUE}{text}")).await.unwrap();
            assert!(!has_seen_a_secret(&spy), "{text}");
        }
    }
}

#[tokio::test]
async fn another_confidential_member_gets_keys() {
    let spy = Spy::new(endpoint(&drugs()));
    let engine = engine(Strategy::adaptive(), Member::new("drugs", Arc::clone(&spy)).with_confidential(true));
    assert_eq!(run(&engine, query(QUERIES[0])).await.unwrap().0.len(), 2);
    assert!(has_seen_a_secret(&spy));
}

#[tokio::test]
async fn an_engine_inside_another_keeps_its_secrets() {
    let spy = Spy::new(endpoint(&drugs()));
    let inner = Engine::builder().members([Member::new("patients", endpoint(PATIENTS)).with_confidential(true)]);
    let outer = Engine::builder().member("inner", inner.build().unwrap()).member("drugs", Arc::clone(&spy));
    assert_eq!(run(&outer.build().unwrap(), query(QUERIES[0])).await.unwrap().0.len(), 2);
    assert!(!has_seen_a_secret(&spy));
}

#[tokio::test]
async fn rows_that_do_not_fit_are_an_error_that_names_the_setting() {
    let patients = Member::new("patients", endpoint(PATIENTS)).with_confidential(true);
    let builder =
        Engine::builder().members([patients]).member("drugs", endpoint(&repeated(30_000, ":drug# :name 'n #' .")));
    let error = run(&builder.memory_budget(200_000).build().unwrap(), query(QUERIES[0])).await.unwrap_err();
    assert!(matches!(&error, Error::Confidential { member, .. } if member.contains("drugs")), "{error}");
    assert!(error.to_string().contains("confidential = true"), "{error}");
}

#[test]
fn credentials_make_a_member_confidential() {
    let member = |url: &str, options| Member::new("m", SparqlEndpoint::new(url).unwrap().with_options(options));
    let plain = HttpOptions::default;
    assert!(member("https://example.org/sparql", plain()).is_public());
    assert!(member("https://example.org/sparql", plain().with_header("From", "a@example.org").unwrap()).is_public());
    assert!(member("https://ann:word@example.org/sparql", plain()).is_confidential());
    assert!(member("https://example.org/sparql", plain().with_header("X-Key", "word").unwrap()).is_confidential());
    assert!(
        member("https://example.org/sparql", plain().with_basic_auth("ann", "word"))
            .with_confidential(false)
            .is_public()
    );
}
