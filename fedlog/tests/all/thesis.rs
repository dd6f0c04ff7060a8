//! The worked examples of Nassopoulos's thesis.

use fedlog::{Analyzer, Concepts, Entry, JoinKind, Method, Score, Tally};
use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, Triple};

use crate::support::*;

/// Section 4.2: two queries that share `?x p1 ?y`.
fn concurrent_fragments() -> Vec<Entry> {
    vec![
        fragment(1, "?s p2 toto", "c1, c2"),
        fragment(2, "?s p3 titi", "c3, c4"),
        fragment(3, "c1 p1 ?o", "a"),
        fragment(4, "c3 p1 ?o", "c"),
        fragment(5, "c2 p1 ?o", "b"),
        fragment(6, "c4 p1 ?o", "d"),
        fragment(7, "c3 p4 tata", "yes"),
        fragment(8, "c4 p4 tata", ""),
    ]
}

#[test]
fn lift_splits_a_candidate_between_two_queries() {
    for method in [Method::Lift, Method::Feta, Method::Refined] {
        let bgps = analyze(method, 8, &concurrent_fragments()).bgps;
        assert_bgps(&bgps, &["?x p2 toto . ?x p1 ?y", "?x p3 titi . ?x p1 ?y . ?x p4 tata"]);
    }
}

#[test]
fn a_small_gap_loses_joins() {
    let bgps = analyze(Method::Lift, 1, &concurrent_fragments()).bgps;
    assert!(bgps.len() > 2 && bgps.iter().all(|bgp| bgp.patterns.len() == 1));
}

/// Figure 4.7, Q7.
#[test]
fn lift_makes_a_self_join_of_a_count_probe_and_the_default_does_not() {
    let log = [
        fragment(1, "?s type Book", "b1, b2, b3"),
        fragment(2, "?s author ?o", "a0 x, b1 y, c0 z"),
        fragment(3, "b1 author ?o", "y"),
        fragment(4, "b2 author ?o", "v"),
        fragment(5, "b3 author ?o", "w"),
    ];
    let query = "?b type Book . ?b author ?a";
    assert_bgps(&analyze(Method::Lift, 60, &log).bgps, &[query, "?b author ?x . ?b author ?y"]);
    assert_bgps(&deduce(&log), &[query]);
}

/// Figure 5.2.
fn concurrent_subqueries() -> Vec<Entry> {
    vec![
        select(1, "one", "SELECT ?x ?y { ?x :p1 ?y }", "?x ?y, s1 o1, s2 o2, s3 o3"),
        select(4, "one", "SELECT ?z { ?z :p1 :o2 }", "?z, s1, s2"),
        select(6, "two", "SELECT ?y { :s1 :p2 ?y }", "?y, o3"),
        select(7, "two", "SELECT ?y { :s2 :p2 ?y }", "?y, o4"),
    ]
}

/// Figure 5.6.
#[test]
fn feta_finds_two_loops_and_a_hash_join() {
    let bgps = analyze(Method::Feta, 5, &concurrent_subqueries()).bgps;
    let count = |kind| bgps.iter().flat_map(|bgp| &bgp.joins).filter(|join| join.kind == kind).count();
    assert_eq!(count(JoinKind::SymmetricHash), 1);
    let published = [patterns("?x p1 ?y . ?x p2 ?w . ?z p1 ?o . ?z p2 ?y")];
    assert_eq!(Score::of_joins(&published, &bgps).recall, 1.0);
}

/// Table 5.1.
fn anapsid() -> Vec<Entry> {
    let filtered =
        "SELECT * { ?x :page ?page . ?x :sameAs ?pres FILTER(?pres = :ann || ?pres = :bob) } LIMIT 10000 OFFSET 0";
    vec![
        select(19, "types", "SELECT ?pres { ?pres :type :President }", "?pres, ann, bob, eve, max"),
        select(
            21,
            "boxes",
            "SELECT ?party ?pres { ?pres :nationality :US . ?pres :party ?party }",
            "?party ?pres, red ann, blue bob, red joe",
        ),
        select(25, "news", filtered, "?pres ?x ?page, ann n1 page1"),
    ]
}

const CD3: &str = "?p type President . ?p nationality US . ?p party ?party . ?x sameAs ?p . ?x page ?page";

#[test]
fn anapsid_uses_all_three_kinds_of_join() {
    let bgps = deduce(&anapsid());
    assert_bgps(&bgps, &[CD3]);
    for kind in [JoinKind::ExclusiveGroup, JoinKind::NestedLoop, JoinKind::SymmetricHash] {
        assert!(bgps[0].joins.iter().any(|join| join.kind == kind), "{kind}");
    }
    assert_eq!(bgps[0].providers.len(), 3);
    assert_eq!(Score::of_joins(&[patterns(CD3)], &analyze(Method::Feta, 60, &anapsid()).bgps).recall, 1.0);
}

/// Table 5.2.
#[test]
fn fedx_checks_a_block_of_bindings_with_filters() {
    let check = |number, person| format!("{{ :{person} :type ?o_{number} FILTER(?o_{number} = :President) }}");
    let checks = format!("SELECT * {{ {} UNION {} UNION {} }}", check(0, "ann"), check(1, "bob"), check(2, "joe"));
    let log = [
        select(
            8,
            "boxes",
            "SELECT * { ?pres :nationality :US . ?pres :party ?party }",
            "?party ?pres, red ann, blue bob, red joe",
        ),
        select(11, "types", &checks, "?o_0 ?o_1 ?o_2, President - -"),
        select(13, "news", "SELECT ?x { ?x :sameAs :ann }", "?x, n1"),
        select(15, "news", "SELECT ?page { :n1 :page ?page }", "?page, page1"),
    ];
    for method in [Method::Feta, Method::Refined] {
        assert_bgps(&analyze(method, 60, &log).bgps, &[CD3]);
    }
}

/// Algorithm 11.
#[test]
fn the_concept_check_refuses_a_hash_join_of_unlike_classes() {
    let log = [
        select(1, "one", "SELECT ?x { ?x :plays :Jazz }", "?x, ann, bob, paris"),
        select(1, "two", "SELECT ?x { ?x :in :France }", "?x, lyon, nice, paris"),
    ];
    let joins = |class_of_towns: &str| {
        let iri = |name: &str| NamedNode::new_unchecked(format!("http://e/{name}"));
        let mut concepts = Concepts::new();
        for (name, class) in [("ann", "Person"), ("bob", "Person"), ("lyon", class_of_towns), ("nice", class_of_towns)]
        {
            concepts.insert(Triple::new(iri(name), rdf::TYPE, iri(class)).as_ref());
        }
        concepts.insert(Triple::new(iri("Band"), oxrdf::vocab::rdfs::SUB_CLASS_OF, iri("Person")).as_ref());
        let analyzer = Analyzer::new().with_method(Method::Feta).with_concepts(concepts);
        analyzer.analyze(log.iter().cloned().map(Ok)).bgps[0].joins.len()
    };
    assert_eq!([joins("Town"), joins("Person"), joins("Band")], [0, 1, 1]);
}

/// Tables 3.1 and 3.6.
#[test]
fn minepi_needs_nested_loop_detection_and_a_low_support() {
    let log = [
        select(0, "a", "SELECT * { ?x :p1 :o1 }", "?x, s1, s2"),
        select(10, "a", "SELECT * { :s1 :p2 ?y }", "?y, o3"),
        select(20, "a", "SELECT * { :s2 :p2 ?y }", "?y, o4"),
        select(30, "a", "SELECT * { :o3 :p3 ?z }", "?z, o5"),
        select(40, "a", "SELECT * { :s1 :p2 ?y }", "?y, o3"),
        select(50, "a", "SELECT * { :o4 :p3 ?z }", "?z, o6"),
    ];
    let truth = [patterns("?x p1 o1 . ?x p2 ?y . ?y p3 ?z")];
    let recall = |support, nested_loops| {
        Score::of_joins(&truth, &analyze(Method::Minepi { support, nested_loops }, 60, &log).bgps).recall
    };
    assert_eq!([recall(1, false), recall(1, true), recall(2, true)], [0.0, 1.0, 0.5]);
}

/// Section 6.2.2.
#[test]
fn support_prunes_the_join_that_concurrency_made() {
    let first = [fragment(1, "?s p1 o1", "s1"), fragment(2, "s1 p2 ?o", "o3")];
    let second = [fragment(3, "o3 p3 ?o", "o5"), fragment(4, "?s p4 o5", "s5")];
    let other = [fragment(3, "?s p3 ?o", "o4 o6"), fragment(4, "?s p4 o6", "s6")];
    let mut tally = Tally::new();
    for _ in 0..4 {
        tally.extend(deduce(&first).into_iter().chain(deduce(&other)));
    }
    tally.extend(deduce(&[first, second].concat()));
    assert_eq!(tally.clone().into_bgps().len(), 3);
    let pruned = tally.pruned(5).into_bgps();
    assert_bgps(&pruned, &["?x p1 o1 . ?x p2 ?y", "?x p3 ?z . ?y p4 ?z"]);
    assert_eq!([pruned[0].count, pruned[1].count], [5, 5]);
}

/// Table 6.1.
#[test]
fn the_default_finds_both_of_two_shuffled_queries() {
    let log = [
        fragment(1, "?s p1 o1", "s1, s2"),
        fragment(10, "s1 p2 ?o", "o3"),
        fragment(20, "?s p3 ?o", "s3 o3, s4 o4"),
        fragment(40, "s2 p2 ?o", "o4"),
        fragment(50, "o3 p3 ?o", "o5"),
        fragment(60, "?s p4 o3", "s5"),
        fragment(80, "?s p4 o4", "s6"),
        fragment(90, "o4 p3 ?o", "o6"),
    ];
    assert_bgps(&deduce(&log), &["?x p1 o1 . ?x p2 ?y . ?y p3 ?z", "?x p3 ?z . ?y p4 ?z"]);
}

/// Figures 3.5 and 3.6, with a variable that all events share.
#[test]
fn episodes_are_counted_as_in_the_figures() {
    let log: Vec<Entry> = "DCABDABC"
        .chars()
        .zip(1..)
        .map(|(name, at)| select(10 * at, "e", &format!("SELECT * {{ ?x :{name} :o }}"), "?x"))
        .collect();
    let count_of_a_and_b = |method| {
        let is_pair = |bgp: &&fedlog::DeducedBgp| {
            ["/A>", "/B>"].iter().all(|name| bgp.patterns.iter().any(|own| own.to_string().contains(name)))
        };
        analyze(method, 40, &log).bgps.iter().find(is_pair).map(|bgp| bgp.count)
    };
    let winepi = |support| Method::Winepi { step: std::time::Duration::from_secs(10), support, nested_loops: false };
    assert_eq!([6, 7].map(winepi).map(count_of_a_and_b), [Some(6), None]);
    assert_eq!(count_of_a_and_b(Method::Minepi { support: 1, nested_loops: false }), Some(3));
    assert_eq!([3, 4].map(|support| count_of_a_and_b(Method::PrunedMinepi { support }).is_some()), [true, false]);
}
