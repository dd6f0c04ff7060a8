//! Nested loops over fragments, where the default goes beyond LIFT.

use std::time::Duration;

use fedlog::{Entry, JoinKind, Mixer};

use crate::support::*;

fn films() -> Vec<Entry> {
    vec![
        fragment(1, "?s label \"Ann\"", "ann"),
        fragment(1, "?s label ?o", "aaa \"A\", f1 \"One\""),
        fragment(1, "?s starring ?o", "f0 zed, f1 ann"),
        fragment(2, "?s starring ann", "f1, f2"),
        fragment(3, "f1 label ?o", "\"One\""),
        fragment(3, "f1 director ?o", "d1"),
        fragment(4, "d1 label ?o", "\"Dee\""),
        fragment(5, "f2 label ?o", "\"Two\""),
        fragment(5, "f2 director ?o", "d2"),
        fragment(6, "d2 label ?o", "\"Dom\""),
    ]
}

const FILMS: &str = "?a label \"Ann\" . ?f starring ?a . ?f label ?t . ?f director ?d . ?d label ?n";

#[test]
fn two_uses_of_one_predicate_stay_apart() {
    let bgps = deduce(&films());
    assert_bgps(&bgps, &[FILMS]);
    assert!(
        bgps[0].joins.iter().all(|join| join.kind == JoinKind::NestedLoop && (0.5..=1.0).contains(&join.confidence))
    );
}

#[test]
fn mixed_queries_come_apart_again() {
    let towns = vec![
        fragment(1, "?s in France", "lyon, nice"),
        fragment(2, "lyon label ?o", "\"L\""),
        fragment(3, "nice label ?o", ""),
    ];
    for seed in 0..20 {
        let mixed = Mixer::new(seed).with_longest_block(2).mix([films(), towns.clone()]);
        assert_eq!(mixed.len(), 13);
        assert_bgps(&deduce(&mixed), &[FILMS, "?t in France . ?t label ?l"]);
    }
}

#[test]
fn a_binding_goes_to_the_parent_that_the_loop_uses_up() {
    let log = [
        fragment(1, "?s language Dutch", "nl, be, prize1, book, song"),
        fragment(2, "?s country nl", "prize1, prize2"),
        fragment(2, "?s country be", "prize3"),
        fragment(2, "?s country prize1", ""),
        fragment(2, "?s country book", ""),
        fragment(2, "?s country song", ""),
        fragment(3, "prize1 type Award", "yes"),
        fragment(3, "prize2 type Award", "yes"),
        fragment(3, "prize3 type Award", ""),
    ];
    assert_bgps(&deduce(&log), &["?c language Dutch . ?p country ?c . ?p type Award"]);
}

#[test]
fn predicates_may_be_variables_and_bindings() {
    let log = [
        fragment(1, "?s ?p ann", "lyon mayor, bob knows"),
        fragment(2, "lyon type Town", "yes"),
        fragment(2, "bob type Town", ""),
    ];
    assert_bgps(&deduce(&log), &["?t ?r ann . ?t type Town"]);
    let log =
        [fragment(1, "?s type Kinship", "son, wife"), fragment(2, "ann son ?o", "tom"), fragment(2, "ann wife ?o", "")];
    assert_bgps(&deduce(&log), &["?r type Kinship . ann ?r ?o"]);
}

#[test]
fn a_cycle_binds_both_ends() {
    let log = [
        fragment(1, "?s wrote ?o", "ann b1, bob b2, eve b3"),
        fragment(2, "b1 about ann", "yes"),
        fragment(2, "b2 about bob", ""),
        fragment(2, "b3 about eve", "yes"),
    ];
    assert_bgps(&deduce(&log), &["?a wrote ?b . ?b about ?a"]);
}

#[test]
fn a_predicate_may_feed_itself() {
    let log = [
        fragment(1, "ann knows ?o", "bob, eve"),
        fragment(2, "bob knows ?o", "joe"),
        fragment(3, "eve knows ?o", "max"),
    ];
    assert_bgps(&deduce(&log), &["ann knows ?a . ?a knows ?b"]);
}

#[test]
fn a_loop_that_stops_early_still_counts() {
    let books = (0..50).map(|book| format!("b{book}")).collect::<Vec<_>>().join(",");
    let log = [fragment(1, "?s type Book", &books), fragment(2, "b0 author ?o", "x"), fragment(2, "b1 author ?o", "y")];
    assert_bgps(&deduce(&log), &["?b type Book . ?b author ?a"]);
    let chance = [fragment(1, "?s type Book", &books), fragment(2, "b31 author ?o", "x")];
    assert_bgps(&deduce(&chance), &["?b type Book", "b31 author ?a"]);
}

#[test]
fn only_a_coarse_clock_lets_an_inner_request_come_first() {
    let log = |fraction| {
        let entry = |seconds, pattern, rows| {
            Entry::new(at(seconds) + fraction, fragment_path(pattern)).with_answer("text/turtle", page(pattern, rows))
        };
        [entry(1, "b1 author ?o", "x"), entry(2, "b2 author ?o", "y"), entry(9, "?s type Book", "b1, b2")]
    };
    assert_bgps(&deduce(&log(Duration::ZERO)), &["?b type Book . ?b author ?a"]);
    assert_eq!(deduce(&log(Duration::from_millis(5))).len(), 3);
}

#[test]
fn brtpf_bindings_are_a_loop() {
    let values = encoded(&format!("(?who) {{ ({}) ({}) }}", written("ann"), written("bob")));
    let url = format!("{}&values={values}", fragment_path("?who town ?t"));
    let log = [
        fragment(1, "?s by ?o", "b1 ann, b2 bob"),
        Entry::new(at(2), url).with_answer("text/turtle", page("?who town ?t", "ann evry, bob oslo")),
        fragment(3, "evry in ?o", "fr"),
        fragment(3, "oslo in ?o", "no"),
    ];
    assert_bgps(&deduce(&log), &["?b by ?w . ?w town ?t . ?t in ?c"]);
}

#[test]
fn controls_are_not_data() {
    let controls = "<http://tpf/data?page=1> <http://www.w3.org/ns/hydra/core#next> <http://e/bob> .\n";
    let first =
        Entry::new(at(1), format!("http://tpf{}", fragment_path("?s ?p bob"))).with_answer("text/turtle", controls);
    let second = Entry::new(at(2), format!("http://tpf/data?subject={}", encoded("http://tpf/data?page=1")));
    assert_eq!(deduce(&[first, second]).len(), 2);
}

#[test]
fn a_long_loop_with_a_constant_is_one_node() {
    let books = Vec::from_iter((0..200).map(|book| format!("b{book}")));
    let mut log = vec![fragment(1, "?s by ann", &books.join(",")), fragment(1, "x type ?o", "Novel")];
    log.extend(books.iter().map(|book| fragment(2, &format!("{book} type Novel"), "yes")));
    assert_bgps(&deduce(&log)[..1], &["?b by ann . ?b type Novel"]);
}

#[test]
fn a_coincidence_gives_way_to_the_loop_that_explains_more() {
    let log = [
        fragment(1, "film actor ?o", "a1, a2"),
        fragment(1, "a1 sameAs ?o", "ann"),
        fragment(1, "a2 sameAs ?o", ""),
        fragment(1, "?s sameAs ann", "a1, n1"),
        fragment(1, "a1 page ?o", ""),
        fragment(1, "n1 page ?o", "p1"),
    ];
    assert_bgps(&deduce(&log), &["film actor ?a . ?a sameAs ?x . ?y sameAs ?x . ?y page ?p"]);
}
