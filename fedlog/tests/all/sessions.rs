use std::time::Duration;

use fedlog::{Analyzer, Entry};

use crate::support::*;

fn books(start: u64) -> [Entry; 3] {
    [
        fragment(start, "?s type Book", "b1, b2"),
        fragment(start, "b1 author ?o", "ann"),
        fragment(start, "b2 author ?o", "bob"),
    ]
}

#[test]
fn a_pause_and_a_fresh_start_end_a_query() {
    let later = [
        fragment(120, "?s prize Nobel", "ann, bob"),
        fragment(120, "ann town ?o", "x"),
        fragment(120, "bob town ?o", "y"),
    ];
    let bgps = deduce(&[books(1), later, books(240)].concat());
    assert_bgps(&bgps, &["?b type Book . ?b author ?a", "?p prize Nobel . ?p town ?t"]);
    assert_eq!(bgps[0].count, 2);
}

#[test]
fn a_query_goes_on_after_a_pause_if_it_uses_earlier_answers() {
    let log = [&books(1)[..], &[fragment(120, "ann town ?o", "x"), fragment(120, "bob town ?o", "y")]].concat();
    assert_bgps(&deduce(&log), &["?b type Book . ?b author ?a . ?a town ?t"]);
}

#[test]
fn whole_queries_are_not_joined_by_chance() {
    for pause in [0, 60] {
        let log = [
            select(1, "e", "SELECT * { ?b :genre :crime ; :title ?t }", "?b ?t, b1 \"A\", b2 \"B\""),
            select(1 + pause, "e", "SELECT * { ?b :press :folio ; :year ?y }", "?b ?y, b1 \"1\""),
        ];
        assert_bgps(&deduce(&log), &["?b genre crime . ?b title ?t", "?b press folio . ?b year ?y"]);
    }
}

#[test]
fn a_count_for_each_binding_does_not_make_it_a_constant() {
    let count = |pattern| select(1, "e", &format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}"), "?n, \"1\"");
    let log = [
        count("?s :type :Book"),
        count("?s :author ?o"),
        select(1, "e", "SELECT * { ?b :type :Book }", "?b, b1"),
        count(":b1 :author ?o"),
        select(1, "e", "SELECT * { :b1 :author ?a }", "?a, ann"),
    ];
    assert_bgps(&deduce(&log), &["?b type Book . ?b author ?a"]);
}

#[test]
fn a_request_counts_once_and_a_path_keeps_its_ends() {
    let bgps = deduce(&[select(1, "e", "SELECT * { { :a :p ?x } UNION { :a :q ?x } ?t :in/^:has+ :Peru }", "?x ?t")]);
    assert_bgps(&bgps, &["a p ?x", "a q ?x", "?t in ?r . Peru has ?r"]);
    assert!(bgps.iter().all(|bgp| bgp.count == 1));
}

#[test]
fn batches_give_what_single_entries_give() {
    let of_client = |number: u64| books(number * 7).map(|entry| entry.with_client(format!("c{}", number % 9)));
    let log = Vec::from_iter((0..200).flat_map(of_client));
    let analyzer = || Analyzer::new().with_gap(Duration::from_secs(30)).with_clients(true);
    let mut single = analyzer();
    let mut batched = analyzer();
    let expected = Vec::from_iter(log.iter().flat_map(|entry| single.push(entry)));
    assert!(expected.len() > 190);
    assert_eq!(Vec::from_iter(log.chunks(250).flat_map(|entries| batched.push_all(entries))), expected);
    assert_eq!(batched.findings(Vec::new()).templates, single.findings(Vec::new()).templates);
}

#[test]
fn a_star_on_a_constant_is_one_query() {
    let log =
        [fragment(1, "ann age ?o", "\"1\""), fragment(1, "ann kids ?o", "\"1\""), fragment(1, "ann town ?o", "x")];
    assert_bgps(&deduce(&log), &["ann age ?a . ann kids ?k . ann town ?t"]);
}

#[test]
fn a_group_that_is_counted_and_then_read_was_asked_once() {
    let (count, read) =
        ("SELECT (COUNT(*) AS ?n) { ?b :genre :crime ; :title ?t }", "SELECT * { ?b :genre :crime ; :title ?t }");
    let log = [select(1, "e", count, "?n"), select(1, "e", count, "?n"), select(1, "e", read, "?b ?t")];
    assert_eq!(Vec::from_iter(deduce(&log).iter().map(|bgp| bgp.count)), [1]);
}

#[test]
fn queries_a_few_seconds_apart_stay_apart() {
    let query = |number: u64| {
        let start = format!("?s tag t{number}");
        [
            fragment(3 * number, &start, "b1, b2"),
            fragment(3 * number, &format!("b1 p{number} ?o"), "x"),
            fragment(3 * number, &format!("b2 p{number} ?o"), "y"),
        ]
    };
    let bgps = deduce(&Vec::from_iter((1..=12).flat_map(query)));
    assert_eq!(Vec::from_iter(bgps.iter().map(|bgp| bgp.patterns.len())), [2; 12]);
}

#[test]
fn a_fragment_without_constants_is_a_query_unless_it_served_another() {
    let page =
        "<http://e/a> <http://e/p> <http://e/b> . <http://tpf/data> <http://www.w3.org/ns/hydra/core#totalItems> 1 .";
    let everything = Entry::new(crate::support::at(1), "http://tpf/data").with_answer("text/turtle", page);
    assert_bgps(&deduce(std::slice::from_ref(&everything)), &["?s ?p ?o"]);
    assert_bgps(&deduce(&[everything, fragment(1, "?s p ?o", "a b")]), &["?s p ?o"]);
}
