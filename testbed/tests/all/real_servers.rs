//! The engine over Virtuoso, Oxigraph and `@ldf/server`, which `testbed/real-servers/run` starts
//! with the same data.

use std::sync::LazyLock;

use fedcore::{Context, Language, MemberId};
use fedexec::Engine;
use fedsource::{RdfFormat, RdfParser, SparqlEndpoint, Summarizer, SummarySelector, Tpf};
use futures::TryStreamExt;
use oxrdf::{Dataset, NamedNode, Term};
use spareval::{QueryEvaluator, QueryResults};

const PROLOGUE: &str = "PREFIX : <http://test.example/> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> ";

const TERMS: &[&str] = &[
    "SELECT * { ?s :text ?o }",
    "SELECT * { ?s :text 'x' }",
    "SELECT * { ?s :text 'x'@en }",
    r#"SELECT * { VALUES ?o { 'x' 'é☃😀' "a\\\u00750041 \"b\"\t<c>&\n" :a 1 } ?s :text ?o }"#,
    "SELECT * { ?s :text ?o FILTER(?o = 'x') }",
    "SELECT * { ?s :text ?o FILTER(?o > 'w') }",
    "SELECT * { ?s :text ?o FILTER(CONTAINS(?o, '☃') || LANG(?o) = 'en') }",
    "SELECT * { ?s :value ?o }",
    "SELECT * { ?s :value 1 }",
    "SELECT * { ?s :value true }",
    "SELECT * { ?s :value '1.23456789012'^^xsd:double }",
    "SELECT * { VALUES ?o { 1 false 2.5 '1' '1.23456789013'^^xsd:double } ?s :value ?o }",
    "SELECT * { ?s :value ?o FILTER(?o > 0.5) }",
    "SELECT * { ?s :value ?o FILTER(?o = 1) }",
    "SELECT * { ?s :value ?o FILTER(?o + 1 > 2) }",
];

const OPERATORS: &[&str] = &[
    "SELECT * { :a :next :b }",
    "SELECT ?s ?end { ?s :next ?middle . ?middle :next ?end }",
    "SELECT * { :a :next+ ?o }",
    "SELECT * { ?s :next+ ?o }",
    "SELECT * { ?s :next ?o OPTIONAL { ?o :next :a } MINUS { ?s :next :z } }",
    "SELECT (COUNT(*) AS ?n) { ?s :next ?o }",
    "SELECT ?s (COUNT(?o) AS ?n) { ?s :text ?o } GROUP BY ?s",
    "SELECT (SUM(?rank) AS ?n) { ?shelf :label 'shelf 7' . ?item :shelf ?shelf ; :rank ?rank }",
    "SELECT ?language (COUNT(*) AS ?n) { ?s :text ?o BIND(LANG(?o) AS ?language) } GROUP BY ?language",
    "SELECT ?language (COUNT(*) AS ?n) { ?s :value ?o BIND(LANG(?o) AS ?language) } GROUP BY ?language",
    "SELECT ?label { ?item :rank 7 ; :shelf ?shelf . ?shelf :label ?label }",
];

/// Mirrors have different blank nodes, so each would add to these answers.
const BLANK_NODES: &[&str] = &[
    "SELECT ?language (COUNT(*) AS ?n) { ?s :next|:value ?o BIND(LANG(?o) AS ?language) } GROUP BY ?language",
    "SELECT ?language (COUNT(*) AS ?n) { ?s :next ?o BIND(LANG(?o) AS ?language) } GROUP BY ?language",
    "SELECT * { :c :next ?hop FILTER(isBlank(?hop)) OPTIONAL { ?hop :next+ ?end } }",
];

const LARGE: &[&str] = &[
    "SELECT * { ?item :rank ?rank }",
    "SELECT ?shelf { ?item :shelf ?shelf }",
    "SELECT DISTINCT ?shelf { ?item :shelf ?shelf }",
    "SELECT ?shelf (COUNT(*) AS ?n) { ?item :shelf ?shelf } GROUP BY ?shelf",
    "SELECT * { ?item :rank ?rank FILTER(?rank >= 24990) }",
    "SELECT * { ?shelf :label ?label . ?item :shelf ?shelf }",
    "SELECT * { ?item :rank ?rank } ORDER BY DESC(?rank) LIMIT 3 OFFSET 12000",
];

static DATA: LazyLock<Dataset> = LazyLock::new(|| {
    let text = std::fs::read(setting("FED_DATA")).unwrap();
    RdfParser::from_format(RdfFormat::Turtle).for_slice(&text).map(Result::unwrap).collect()
});

fn setting(name: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set; use testbed/real-servers/run"))
}

fn endpoint(name: &str) -> SparqlEndpoint {
    SparqlEndpoint::new(&setting(name)).unwrap()
}

fn row<'a>(cells: impl Iterator<Item = (&'a oxrdf::Variable, Option<&'a Term>)>) -> String {
    let text = |term: &Term| if term.is_blank_node() { "_:".to_owned() } else { term.to_string() };
    cells.filter_map(|(name, term)| Some(format!("{name}={} ", text(term?)))).collect()
}

/// Each query gets an engine that has learnt nothing yet.
async fn assert_right(engine: impl Fn() -> Engine, queries: &[&[&str]]) {
    let mut wrong = Vec::new();
    for query in queries.concat() {
        let text = format!("{PROLOGUE}{query}");
        let parsed = fedcore::sparql::parse_query(&text).unwrap();
        let Ok(QueryResults::Solutions(expected)) = QueryEvaluator::new().prepare(&parsed).execute(&*DATA) else {
            panic!("{query}")
        };
        let names = expected.variables().to_vec();
        let mut expected: Vec<_> =
            expected.map(Result::unwrap).map(|found| row(names.iter().map(|name| (name, found.get(name))))).collect();
        let found = engine()
            .select(text)
            .await
            .unwrap()
            .map_ok(|found| row(names.iter().map(|name| (name, found.get(name.as_str())))));
        let mut found: Vec<_> = found.try_collect().await.unwrap_or_else(|error| panic!("{query}: {error}"));
        if !query.contains("ORDER BY") {
            expected.sort();
            found.sort();
        }
        if found != expected {
            wrong.push(format!("{query}: {} rows for {}: {:.600}", found.len(), expected.len(), found.join("| ")));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

fn over(source: impl fedcore::Source) -> Engine {
    Engine::builder().member("server", source).build().unwrap()
}

#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn oxigraph() {
    assert_right(|| over(endpoint("FED_OXIGRAPH")), &[TERMS, OPERATORS, BLANK_NODES, LARGE]).await;
}

#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn virtuoso() {
    assert_right(|| over(endpoint("FED_VIRTUOSO")), &[TERMS, OPERATORS, BLANK_NODES, LARGE]).await;
}

/// One engine for all queries: none may make it ask for less afterwards.
#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn virtuoso_with_a_summary() {
    let summarized = over(endpoint("FED_VIRTUOSO"));
    let summary = Summarizer::default().summarize(summarized.federation(), &Context::default()).await.unwrap();
    assert!(summary.covers(&summarized.federation()[MemberId(0)]));
    let builder = Engine::builder().member("server", endpoint("FED_VIRTUOSO"));
    let engine = builder.selector(SummarySelector::new(summary)).build().unwrap();
    assert_right(|| engine.clone(), &[OPERATORS, TERMS, LARGE]).await;
    assert_eq!(engine.federation()[MemberId(0)].capabilities().language, Language::Sparql);
}

#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn virtuoso_with_default_graphs() {
    let graphs = |name| over(endpoint("FED_VIRTUOSO").with_default_graphs([NamedNode::new_unchecked(name)]));
    assert_right(|| graphs("urn:test:data.ttl"), &[&["SELECT * { ?s ?p :a }", "SELECT DISTINCT ?p { ?s ?p ?o }"]])
        .await;
    assert!(graphs("urn:test:none").select("SELECT * { ?s ?p ?o }").await.unwrap().try_next().await.unwrap().is_none());
}

#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn ldf_server() {
    assert_right(
        || over(Tpf::new(&setting("FED_LDF")).unwrap()),
        &[&["SELECT * { ?shelf :label ?label }"], &OPERATORS[7..]],
    )
    .await;
}

/// Every pattern has several members, so the engine joins and sends bindings. Their blank nodes
/// would differ, so the queries that meet them are left out.
#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn mirrors_count_once() {
    let both =
        || Engine::builder().member("oxigraph", endpoint("FED_OXIGRAPH")).member("virtuoso", endpoint("FED_VIRTUOSO"));
    assert_right(|| both().build().unwrap(), &[TERMS, &OPERATORS[6..], LARGE]).await;
    let all = || both().member("ldf", Tpf::new(&setting("FED_LDF")).unwrap()).build().unwrap();
    assert_right(all, &[&OPERATORS[7..]]).await;
}
