//! Selection among replicas, and what happens when one fails.

use fedcore::Notice;
use fedexec::{Error, OnError};
use fedplan::Strategy;
use fedsource::MemorySource;

use super::*;
use crate::engine::repeated;

const CHAIN: &str = "SELECT * { ?a :p ?b . ?b :q ?c }";

fn engine<const N: usize>(members: [Member; N]) -> Engine {
    Engine::builder().members(members).build().unwrap()
}

/// For each pattern, the names of its members.
async fn selected(engine: &Engine, query: &str) -> Vec<String> {
    let explanation = explained(engine, query).await;
    let names = |source: &serde_json::Value| {
        source["members"].as_array().unwrap().iter().map(|m| m["name"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
    };
    explanation["sources"].as_array().unwrap().iter().map(names).collect()
}

#[tokio::test]
async fn table_1_gives_assignment_d2() {
    let (directors, links) = (":f1 :director :d1 . :f2 :director :d2 .", ":m1 :sameAs :f1 . :m2 :sameAs :f2 .");
    let peers = [
        Peer::endpoint("c1", &format!("{directors} :m1 :genre :drama . :m2 :genre :comedy . :d1 :from :us .")),
        Peer::endpoint("c2", &format!("{directors} {links} :m1 :genre :drama . :d2 :from :uk .")),
        Peer::endpoint("c3", &format!("{directors} {links} :m1 :genre :drama . :m2 :genre :comedy .")),
    ];
    let holding = |at: usize, dbpedia, linkedmdb| {
        peers[at]
            .replica("dbpedia", dbpedia)
            .with_fragments(peers[at].replica("linkedmdb", linkedmdb).fragments().to_vec())
    };
    let members = [
        holding(0, "?f :director ?d . ?d :from :us", "?m :genre ?g"),
        holding(1, "?f :director ?d . ?d :from :uk", "?m :sameAs ?f . ?m :genre :drama"),
        holding(2, "?f :director ?d", "?m :sameAs ?f . ?m :genre ?g"),
    ];
    let query = "SELECT * { ?d :from ?n . ?f :director ?d . ?m :sameAs ?f . ?m :genre ?g }";
    let first = engine(members.clone());
    assert_eq!(selected(&first, query).await, ["c1 c2", "c3", "c3", "c3"]);
    assert_eq!(peers.each_ref().map(|peer| peer.probed().join(" ")), [":from", ":from", ":director :sameAs :genre"]);
    for strategy in Strategy::all().into_iter().filter(|strategy| strategy.name() != "pruned") {
        let engine = Engine::builder().members(members.clone()).strategy(strategy).build().unwrap();
        assert_eq!(count_right_rows(&engine, &peers, query).await, 2);
    }
}

#[tokio::test]
async fn a_member_with_all_pieces_takes_the_place_of_their_union() {
    let [us, uk, both] =
        [("us", ":a :from :us ."), ("uk", ":b :from :uk ."), ("both", ":a :from :us . :b :from :uk .")]
            .map(|(name, data)| Peer::endpoint(name, data));
    let members =
        [us.replica("o", "?d :from :us"), uk.replica("o", "?d :from :uk"), both.replica("o", "?d :from :us, :uk")];
    assert_eq!(selected(&engine(members), "SELECT * { ?d :from ?n }").await, ["both"]);
}

#[tokio::test]
async fn a_fragment_that_only_overlaps_is_relevant() {
    let peers = [Peer::endpoint("us", ":a :from :us . :b :from :us ."), Peer::endpoint("uk", ":a :from :uk .")];
    let engine = engine([peers[0].replica("o", "?d :from :us"), peers[1].replica("o", "?d :from :uk")]);
    assert_eq!(count_right_rows(&engine, &peers, "SELECT * { :a :from ?n }").await, 2);
}

#[tokio::test]
async fn containment_holds_only_within_an_origin() {
    let peers = [Peer::endpoint("all", ":a :p :b ."), Peer::endpoint("some", ":c :p :b .")];
    let engine = engine([peers[0].replica("one", "?s ?p ?o"), peers[1].replica("other", "?s :p :b")]);
    assert_eq!(count_right_rows(&engine, &peers, "SELECT * { ?s :p ?o }").await, 2);
}

#[tokio::test]
async fn an_origin_is_asked_only_for_what_no_replica_holds_whole() {
    let origin = Peer::endpoint("origin", ":a :p :b . :b :q :c, :d . GRAPH :g { :a :p :e }");
    let peers = [origin, Peer::endpoint("copy", ":a :p :b . :b :q :c ."), Peer::endpoint("plain", ":b :q :e .")];
    let engine = engine([peers[0].member(), peers[1].replica("origin", "?s :p ?o . ?s :q :c"), peers[2].member()]);
    assert_eq!(selected(&engine, CHAIN).await, ["copy", "origin plain"]);
    assert_eq!(peers.each_ref().map(|peer| peer.probed().join(" ")), [":q", ":p", ":p :q"]);
    assert_eq!(count_right_rows(&engine, &peers, "SELECT * { GRAPH ?g { ?s :p ?o } }").await, 1);
}

#[tokio::test]
async fn one_mirror_serves_the_whole_query() {
    let peers = ["m1", "m2"].map(|name| Peer::endpoint(name, ":a :p _:n . _:n :q 1 ."));
    let engine = engine(peers.each_ref().map(|peer| peer.replica("o", "?s ?p ?o")));
    assert_eq!(count_right_rows(&engine, &peers[..1], "SELECT * { ?a :p ?b OPTIONAL { ?b :q ?c } }").await, 1);
    assert_eq!((peers[1].probed().len(), peers[1].asked().len()), (0, 0));
}

#[tokio::test]
async fn others_take_over_before_and_in_the_middle_of_an_answer() {
    let data = repeated(40, ":a# :p :b . :a# :p :c .");
    for rows_until_failure in [0, 30] {
        let peers = ["origin", "m1", "m2"].map(|name| Peer::endpoint(name, &data));
        let engine =
            engine([peers[0].member(), peers[1].replica("origin", "?s :p ?o"), peers[2].replica("origin", "?s ?p ?o")]);
        peers[1].fail_after(rows_until_failure);
        peers[2].fail_after(rows_until_failure * 2);
        let mut rows = engine.select(text("SELECT ?o { ?s :p ?o }")).await.unwrap();
        let objects: Vec<String> =
            rows.by_ref().map_ok(|row| short(&row["o"].to_string())).try_collect().await.unwrap();
        assert_eq!([":b", ":c"].map(|name| objects.iter().filter(|object| *object == name).count()), [40, 40]);
        let report = rows.report();
        assert!(matches!(report.notices[..], [Notice::ReplicaReplaced(_), Notice::ReplicaReplaced(_)]), "{report:?}");
        assert_eq!(report.members.iter().map(|member| member.rows).sum::<u64>(), 80 + 3 * rows_until_failure as u64);
    }
}

#[tokio::test]
async fn a_failure_that_nothing_covers_is_an_error_or_a_reported_gap() {
    let peers = [Peer::endpoint("wide", ":a :p :b, :c ."), Peer::endpoint("narrow", ":a :p :b .")];
    let members = || [peers[0].replica("o", "?s :p ?o"), peers[1].replica("o", "?s :p :b")];
    peers[0].fail_after(0);
    let query = text("SELECT * { ?s :p ?o }");
    assert!(matches!(engine(members()).analyze(&query).await, Err(Error::Member(error)) if error.member == "wide"));
    assert_eq!(count_right_rows(&engine(members()), &peers, "SELECT * { ?s :p :b }").await, 1);

    let tolerant = Engine::builder().members(members()).on_error(OnError::Partial).build().unwrap();
    let run = tolerant.analyze(&query).await.unwrap();
    assert_eq!(run.report().rows, 1);
    assert!(matches!(&run.report().notices[..], [Notice::MemberFailed(error)] if error.member == "wide"));
}

#[tokio::test]
async fn blank_nodes_torn_between_copies_go_to_the_origin_or_are_reported() {
    let part = |name: &str, data, pattern| {
        let fragments = triples(pattern).into_iter().map(|pattern| Fragment::new(url("origin"), pattern));
        Member::new(name, TextEndpoint::new(quads(data))).with_fragments(fragments)
    };
    let (first, second) = (part("p", ":a :p _:n .", "?s :p ?o"), part("q", "_:n :q 1 .", "?s :q ?o"));
    let origin = [Peer::endpoint("origin", ":a :p _:n . _:n :q 1 .")];
    let with_origin = engine([first.clone(), second.clone(), origin[0].member()]);
    for _ in ["probed", "cached"] {
        assert_eq!(count_right_rows(&with_origin, &origin, CHAIN).await, 1);
    }
    assert!(!engine([first, second]).analyze(text(CHAIN)).await.unwrap().report().is_complete());
}

#[tokio::test]
async fn of_equal_replicas_the_ablest_is_chosen() {
    let data = quads(":a :p :b .");
    let tpf = Peer::new("tpf", Language::TriplePattern, data.clone()).replica("o", "?s :p ?o");
    let sparql = Peer::new("sparql", Language::Sparql, data.clone()).replica("o", "?s :p ?o");
    let file = Member::new("file", MemorySource::new(data)).with_fragments(tpf.fragments().to_vec());
    assert_eq!(selected(&engine([tpf.clone(), sparql.clone()]), "SELECT * { ?s :p ?o }").await, ["sparql"]);
    assert_eq!(selected(&engine([tpf, sparql, file]), "SELECT * { ?s :p ?o }").await, ["file"]);
}
