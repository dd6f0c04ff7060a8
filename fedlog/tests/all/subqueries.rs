//! The ways in which engines write joins for endpoints.

use fedlog::{Entry, JoinKind, Method};

use crate::support::*;

#[test]
fn every_form_of_bindings_gives_the_same_bgp() {
    let forms = [
        ("SELECT * { VALUES ?w { :ann :bob } ?w :town ?t }", "?w ?t, ann evry, bob oslo"),
        ("SELECT * { ?w :town ?t } VALUES (?w) { (:ann) (:bob) }", "?w ?t, ann evry, bob oslo"),
        ("SELECT ?t ?i { VALUES (?w ?i) { (:ann \"0\") (:bob \"1\") } ?w :town ?t }", "?t ?i, evry \"0\", oslo \"1\""),
        ("SELECT * { ?w :town ?t FILTER(?w = :ann || sameTerm(:bob, ?w)) }", "?w ?t, ann evry, bob oslo"),
        ("SELECT * { ?w :town ?t FILTER(?w IN (:ann, :bob)) }", "?w ?t, ann evry, bob oslo"),
        ("SELECT * { { :ann :town ?t_0 } UNION { :bob :town ?t_1 } }", "?t_0 ?t_1, evry -, - oslo"),
        (
            "SELECT * { { :ann :town ?t BIND(:x AS ?n) } UNION { :bob :town ?t BIND(:y AS ?n) } }",
            "?t ?n, evry x, oslo y",
        ),
        ("SELECT (?t AS ?u) ?w { VALUES ?w { :ann :bob } ?w :town ?t }", "?w ?u, ann evry, bob oslo"),
    ];
    for (query, rows) in forms {
        let log = [
            select(1, "books", "SELECT * { ?b :by ?w }", "?b ?w, b1 ann, b2 bob"),
            select(2, "towns", query, rows),
            fragment(3, "evry in ?o", "fr"),
            fragment(3, "oslo in ?o", "no"),
        ];
        for method in [Method::Refined, Method::Feta] {
            assert_bgps(&analyze(method, 60, &log).bgps, &["?b by ?w . ?w town ?t . ?t in ?c"]);
        }
    }
}

#[test]
fn a_round_feeds_each_branch_its_own_rows() {
    let probe = "SELECT * { { SELECT (COUNT(*) AS ?c) { SELECT * { ?a :age ?b } LIMIT 99 } } UNION { SELECT * { ?c0 :by ?c1 } LIMIT 9 } }";
    let round = "SELECT * { { VALUES ?d { :ann :bob } ?d :town ?e } UNION { VALUES ?f { :b1 :b2 } ?f :about ?g } }";
    let log = [
        select(1, "one", probe, "?c ?c0 ?c1, \"99\" - -, - b1 ann, - b2 bob"),
        select(2, "two", round, "?d ?e ?f ?g, ann evry - -, - - b2 oslo"),
        select(3, "two", "SELECT * { VALUES ?h { :oslo } ?h :in ?i }", "?h ?i, oslo no"),
    ];
    assert_bgps(&deduce(&log), &["?b by ?w . ?w town ?t . ?b about ?x . ?x in ?c"]);
}

#[test]
fn pages_and_other_endpoints_make_one_subquery_and_probes_none() {
    let log = [
        select(0, "one", "SELECT * { ?s ?p ?o } LIMIT 1", "?s ?p ?o, b1 by ann"),
        select(0, "one", "ASK { ?w :age ?a }", "true").with_answer("application/json", r#"{"head":{},"boolean":true}"#),
        select(1, "one", "SELECT * { ?b :by ?w } LIMIT 1", "?b ?w, b1 ann"),
        select(2, "one", "SELECT * { ?b :by ?w } LIMIT 1 OFFSET 1", "?b ?w, b2 bob"),
        select(2, "two", "SELECT * { ?b :by ?w } LIMIT 1", "?b ?w"),
        select(3, "two", "SELECT * { VALUES ?w { :ann :bob } ?w :town ?t }", "?w ?t"),
    ];
    let bgps = deduce(&log);
    assert_bgps(&bgps, &["?b by ?w . ?w town ?t"]);
    assert_eq!(bgps[0].count, 1);
}

#[test]
fn a_hash_join_needs_common_values() {
    let log = |who| {
        [select(1, "one", "SELECT * { ?b :by ?w }", "?b ?w, b1 ann"), select(1, "two", "SELECT * { ?w :town ?t }", who)]
    };
    let bgps = deduce(&log("?w ?t, ann evry, bob oslo"));
    assert_bgps(&bgps, &["?b by ?w . ?w town ?t"]);
    assert_eq!(bgps[0].joins[0].kind, JoinKind::SymmetricHash);
    assert_bgps(&deduce(&log("?w ?t, bob oslo")), &["?b by ?w", "?w town ?t"]);
}

#[test]
fn queries_come_by_get_form_and_direct_post() {
    let query = "SELECT * { ?b <http://e/by> ?w . ?w <http://e/town> ?t }";
    let post = || Entry::new(at(1), "/sparql");
    let entries = [
        Entry::new(at(1), format!("/sparql?query={}", encoded(query))),
        post().with_body(
            "application/x-www-form-urlencoded; charset=utf-8",
            format!("infer=false&query={}", encoded(query)),
        ),
        post().with_body("Application/SPARQL-Query", query),
    ];
    let bgps = deduce(&entries);
    assert_bgps(&bgps, &["?b by ?w . ?w town ?t"]);
    assert_eq!(bgps[0].count, 3);
}

#[test]
fn the_rows_before_a_cut_are_used() {
    let cut = r#"{"head": {"link": [], "vars": ["w"]}, "results": {"bindings": [
        {"w": {"type": "bnode", "value": "nodeID://b1"}}, {"w": {"type": "uri", "value": "http://e/ann"}}, {"w": {"ty"#;
    let log = [
        select(1, "one", "SELECT ?w { ?b :by ?w }", "").with_answer("application/sparql-results+json", cut),
        fragment(2, "ann town ?o", "evry"),
        select(3, "one", &format!("SELECT * {}", "{".repeat(100_000)), ""),
    ];
    let findings = analyze(Method::Refined, 60, &log);
    assert_bgps(&findings.bgps, &["?b by ?w . ?w town ?t"]);
    assert_eq!(findings.statistics.damaged, 2);
    assert!(findings.statistics.damage[0].reason.contains("after 2 rows"));
}

#[test]
fn the_branches_of_a_union_are_not_a_hash_join() {
    let log = [
        select(1, "one", "SELECT * { ?d :melts ?t }", "?d ?t, ice zero"),
        select(1, "two", "SELECT * { ?d :thaws ?t }", "?d ?t, ice zero"),
    ];
    assert_bgps(&deduce(&log), &["?d melts ?t", "?d thaws ?t"]);
}
