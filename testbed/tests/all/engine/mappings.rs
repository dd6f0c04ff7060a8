//! What mapped members cost, and what they report.

use std::sync::Arc;

use fedcore::sparql::QueryParser;
use fedcore::{Notice, Source};
use fedexec::{Engine, Mapped};
use fedplan::mapping::{Mapping, Rule};
use fedsource::MemorySource;
use oxrdf::{Literal, NamedNode};
use testbed::differential::PROLOGUE;

use super::{Spy, endpoint, quads, query, repeated, rows, run};

const RULES: &str = "
    CONSTRUCT { ?p :author ?a } WHERE { ?p :credit ?c . ?c :creator ?a }
    CONSTRUCT { ?p :author ?a } WHERE { ?a :wrote ?p }
    CONSTRUCT { ?p :title ?t } WHERE { ?p :label ?t }";

fn mapped(source: impl Source, rules: &str) -> Mapped {
    Mapped::new(source, Mapping::new(Rule::parse(&format!("{PROLOGUE}{rules}"), "rules", &QueryParser::new()).unwrap()))
}

fn library() -> String {
    repeated(1500, ":p# :credit :c# ; :label 'T#' . :c# :creator :a# . :b# :wrote :p# .")
}

#[tokio::test]
async fn keys_reach_the_bodies_in_one_request_after_one_probe() {
    let engine = Engine::builder()
        .member("a", endpoint(":p7 :picked 1 ."))
        .member("b", mapped(endpoint(&library()), RULES))
        .member("c", mapped(endpoint(":x :y :z ."), "CONSTRUCT { ?s :other ?o } WHERE { ?s :y ?o }"))
        .build()
        .unwrap();
    let text = "SELECT ?a ?t { ?p :picked 1 ; :author ?a ; :title ?t } ORDER BY ?a";
    // The second time, the probes are cached.
    for requests in [2, 1] {
        let (rows, report) = run(&engine, query(text)).await.unwrap();
        assert_eq!(rows, [":a7 T7", ":b7 T7"]);
        let cost = |name| report.members.iter().find(|member| member.name == name).map_or(0, |member| member.requests);
        assert_eq!((cost("b"), cost("c")), (requests, 0));
    }
}

#[tokio::test]
async fn a_source_of_single_patterns_gets_keys_for_each_pattern_of_a_body() {
    let memory = MemorySource::new(quads(&library()));
    let spy = Spy::claiming(memory.capabilities().with_local(false).with_page_size(Some(100)), memory);
    let engine = Engine::builder().member("b", mapped(Arc::clone(&spy), RULES)).build().unwrap();
    assert_eq!(rows(&engine, "SELECT ?a { ?p :title 'T7' ; :author ?a } ORDER BY ?a").await, [":a7", ":b7"]);
    assert_eq!(spy.blocks(), [1, 1, 1]);
}

#[tokio::test]
async fn an_endpoint_gets_an_aggregate_whole() {
    let spy = Spy::new(endpoint(&library()));
    let engine = Engine::builder().member("b", mapped(Arc::clone(&spy), RULES)).build().unwrap();
    assert_eq!(rows(&engine, "SELECT (COUNT(*) AS ?n) { ?p :author ?a }").await, ["3000"]);
    assert_eq!(spy.calls().concat().iter().map(|one| one.variables.len()).collect::<Vec<_>>(), [1]);
}

#[tokio::test]
async fn rules_call_the_engines_functions_and_keep_to_its_budget() {
    let rule = "CONSTRUCT { ?p :kind ?k } WHERE { ?p :label ?t BIND(:kind(?t) AS ?k) }
                CONSTRUCT { ?p :pair ?t } WHERE { ?p :label ?t . ?q :creator ?a }";
    let builder = || Engine::builder().member("b", mapped(MemorySource::new(quads(&library())), rule));
    let name = NamedNode::new_unchecked("http://example.org/kind");
    let engine = builder().function(name, |_| Some(Literal::from("book").into())).build().unwrap();
    assert_eq!(rows(&engine, "SELECT ?k { :p1 :kind ?k }").await, ["book"]);
    let error = run(&builder().memory_budget(20_000).build().unwrap(), query("SELECT * { :p1 :pair ?t }")).await;
    assert!(error.unwrap_err().to_string().contains("memory budget of 20000 bytes"));
}

#[tokio::test]
async fn a_term_that_nothing_provides_gives_a_warning() {
    let engine = Engine::builder().member("b", mapped(endpoint(":p :label 'T' ."), RULES)).build().unwrap();
    let text = "SELECT * { ?p :title ?t OPTIONAL { ?p :author ?a } OPTIONAL { ?p :label ?l } OPTIONAL { ?p a :Book } }";
    let (rows, report) = run(&engine, query(text)).await.unwrap();
    assert_eq!(rows.len(), 1);
    let mut warnings: Vec<String> = report.notices.iter().map(Notice::to_string).collect();
    warnings.sort();
    assert!(matches!(&warnings[..], [a, b] if a.contains("/Book>") && b.contains("/label>")), "{warnings:?}");
}

#[tokio::test]
async fn an_explanation_shows_the_rules_used() {
    let engine = Engine::builder().member("b", mapped(endpoint(":p :label 'T' ."), RULES)).build().unwrap();
    let text = engine.explain(query("SELECT * { ?p :title ?t }")).await.unwrap().to_string();
    assert!(text.contains("rule rules:5: CONSTRUCT") && text.contains("its part: SELECT"), "{text}");
    assert!(!text.contains("wrote"), "{text}");
}

#[tokio::test]
async fn the_federation_file_gives_rules_in_every_form() {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("mappings");
    std::fs::create_dir_all(&folder).unwrap();
    let member = "[prefixes]\n'' = 'http://example.org/'\n[[member]]\npath = 'data.ttl'\nkeep-unmapped = true
        rules = ['CONSTRUCT { ?s :a ?o } WHERE { ?s :own ?o }']
        rule-files = ['rules.rq']\ncorrespondences = ['table.csv']\nalignments = ['axioms.ttl']";
    for (name, text) in [
        ("federation.toml", member.to_owned()),
        ("data.ttl", format!("{PROLOGUE}:x :own 1 .")),
        ("rules.rq", "CONSTRUCT { ?s :b ?o } WHERE { ?s :own ?o }".to_owned()),
        ("table.csv", "\u{FEFF}v1;e1;v2;e2\r\n:c;:Thing;:own;⊤\r\n".to_owned()),
        ("axioms.ttl", format!("{PROLOGUE}:d <http://www.w3.org/2002/07/owl#equivalentProperty> :own .")),
    ] {
        std::fs::write(folder.join(name), text).unwrap();
    }
    let config = fedsource::config::FederationConfig::from_path(folder.join("federation.toml")).unwrap();
    let engine = Engine::builder().members(fedexec::open_members(&config).unwrap()).build().unwrap();
    assert_eq!(rows(&engine, "SELECT ?p { :x ?p 1 } ORDER BY ?p").await, [":a", ":b", ":c", ":d", ":own"]);

    std::fs::write(folder.join("rules.rq"), "\nCONSTRUCT { ?s :b [] } WHERE { ?s :own ?o }").unwrap();
    let error = fedexec::open_members(&config).unwrap_err().to_string();
    assert!(error.contains("rules.rq:2:1: the rule's head has a blank node"), "{error}");
}
