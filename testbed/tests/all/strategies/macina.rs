//! The examples and algorithms of Macina.

use fedcore::MemberId;
use fedplan::{Part, Strategy};

use super::*;
use crate::engine::repeated;

const TEAMS: &str = "?team :team 'SPARKS' ; :group ?group . ?group :name ?name ; :members ?members";

/// Table 5.1.
fn teams() -> [Arc<Peer>; 2] {
    [
        Peer::endpoint(
            "s1",
            ":t1 :team 'SPARKS' ; :group :g1, :g3 . :g1 :name 'Modalis' ; :members 12 . :g3 :members 7 .",
        ),
        Peer::endpoint("s2", ":t1 :team 'SPARKS' ; :group :g2 . :g2 :name 'Wimmics' ; :members 9 . :g3 :name 'MinD' ."),
    ]
}

fn hybrid(peers: &[Arc<Peer>]) -> Engine {
    engine_of(peers).strategy(Strategy::hybrid()).build().unwrap()
}

/// The rows of the local joins, the distributed join and their union.
async fn rows_of_the_joins(engine: &Engine, query: &str) -> [u64; 3] {
    let run = serde_json::from_str(&engine.analyze(text(query)).await.unwrap().to_json()).unwrap();
    ["Access", "DistributedJoin", "Distinct"].map(|name| operators(&run, name)[0]["actual"]["rows"].as_u64().unwrap())
}

#[tokio::test]
async fn table_5_2() {
    let peers = teams();
    let engine = hybrid(&peers);
    assert_eq!(count_right_rows(&engine, &peers, &format!("SELECT * {{ {TEAMS} }}")).await, 3);
    assert_eq!(rows_of_the_joins(&engine, &format!("SELECT * {{ {TEAMS} }}")).await, [2, 1, 3]);
    for (group, rows) in [(":g1", [1, 0, 1]), (":g2", [1, 0, 1]), (":g3", [0, 1, 1])] {
        let query = format!("SELECT * {{ {TEAMS} FILTER(?group = {group}) }}");
        assert_eq!(rows_of_the_joins(&engine, &query).await, rows, "{group}");
    }
}

#[tokio::test]
async fn it_is_complete_and_says_so() {
    let run = hybrid(&teams()).analyze(text(&format!("SELECT * {{ {TEAMS} }}"))).await.unwrap();
    assert!(run.report().is_complete());
    assert_eq!((run.decompositions()[0].density, run.decompositions()[0].cost), (1.0, 2 + 4 * 2));
}

#[tokio::test]
async fn a_solution_of_both_joins_counts_once() {
    let peers = [Peer::endpoint("s1", ":a :p :b . :b :q :c ."), Peer::endpoint("s2", ":x :p :y . :b :q :c .")];
    assert_eq!(rows_of_the_joins(&hybrid(&peers), "SELECT ?c { ?a :p ?b . ?b :q ?c }").await, [1, 1, 1]);
}

#[tokio::test]
async fn the_last_pattern_is_not_asked_where_the_local_join_has_answered() {
    let peers = ["s1", "s2"].map(|name| Peer::endpoint(name, &format!(":a :p :{name} . :{name} :q 1, 2 .")));
    assert_eq!(count_right_rows(&hybrid(&peers), &peers, "SELECT * { ?a :p ?b . ?b :q ?c }").await, 4);
    for (peer, other) in peers.iter().zip([":s2", ":s1"]) {
        let keys = peer.asked().into_iter().filter_map(|one| one.bindings).flat_map(|keys| keys.rows).flatten();
        assert_eq!(keys.map(|key| short(&key.to_string())).collect::<Vec<_>>(), [other]);
    }
}

#[tokio::test]
async fn algorithm_4_takes_the_largest_group_first_and_each_pattern_once() {
    let holding = |name, language, predicates: &str| {
        Peer::new(name, language, quads(&predicates.split(' ').map(|p| format!(":n :{p} :n . ")).collect::<String>()))
    };
    let endpoint = |name, predicates| holding(name, Language::Sparql, predicates);
    let peers = [
        endpoint("s0", "p0 p1 p2 p3 p7"),
        endpoint("s1", "p0 p1 p2 p3 p7"),
        endpoint("s2", "p3 p4 p5"),
        holding("s3", Language::TriplePattern, "p4 p5"),
        endpoint("s4", "p6 p8"),
    ];
    let query = "SELECT * { ?a :p0 ?b . ?b :p1 ?c . ?c :p2 ?d . ?d :p3 ?e . ?e :p4 ?f . ?f :p5 ?g . ?g :p6 ?h . ?x :p7 ?y . ?h :p8 ?x }";
    let at =
        |members: &[usize]| members.iter().map(|&member| MemberId(member)).collect::<std::collections::BTreeSet<_>>();
    let expected = [
        Part::hybrid([(0, at(&[0, 1])), (1, at(&[0, 1])), (2, at(&[0, 1])), (3, at(&[0, 1, 2]))], at(&[0, 1])),
        Part::hybrid([(4, at(&[2, 3])), (5, at(&[2, 3]))], at(&[2])),
        Part::new([6, 8], at(&[4])),
        Part::new([7], at(&[0, 1])),
    ];
    let engine = hybrid(&peers);
    assert_eq!(engine.explain(text(query)).await.unwrap().decompositions()[0].decomposition.parts, expected);
    assert_eq!(count_right_rows(&engine, &peers, query).await, 1);
}

#[tokio::test]
async fn blank_nodes_join_within_a_member_and_iris_across() {
    let peers = [
        Peer::endpoint("s1", ":a :p _:one . _:one :q :k . :k :r 1 ."),
        Peer::endpoint("s2", ":b :p _:two . _:two :q :k . :k :r _:two ."),
    ];
    assert_eq!(count_right_rows(&hybrid(&peers), &peers, "SELECT * { ?a :p ?n . ?n :q ?k . ?k :r ?v }").await, 4);
}

#[tokio::test]
async fn the_plan_is_linear_in_the_patterns() {
    let every_other = |start: usize| {
        (0..60).map(|n| format!(":n{} :p{n} :n{} . ", n + start * (n % 2) * 100, n + 1)).collect::<String>()
    };
    let peers = [Peer::endpoint("s1", &every_other(0)), Peer::endpoint("s2", &every_other(1))];
    let query =
        format!("SELECT ?v60 {{ {} }}", (0..60).map(|n| format!("?v{n} :p{n} ?v{} . ", n + 1)).collect::<String>());
    let engine = hybrid(&peers);
    assert_eq!(operators(&explained(&engine, &query).await, "Access").len(), 4 + 60 * 2);
    assert_eq!(engine.analyze(text(&query)).await.unwrap().report().rows, 1);
}

#[tokio::test]
async fn sorting_follows_cost_then_links_then_filters() {
    let data = [(":start", 1), (":one", 2), (":two", 9), (":beyond", 3), (":plain", 1), (":filtered", 1)];
    let peers = data.map(|(p, count)| Peer::endpoint(&p[1..], &repeated(count, &format!(":n# {p} :n# ."))));
    let order = async |bgp: &str| access_order(&explained(&hybrid(&peers), &format!("SELECT * {{ {bgp} }}")).await);
    let linked = order("?c :beyond ?d . ?b :one ?c . ?a :two ?b . ?a :start ?b").await;
    assert_eq!(linked, [":start", ":two", ":one", ":beyond"]);
    assert_eq!(order("?a :plain ?b . ?b :filtered ?c FILTER(?c != :x)").await, [":filtered", ":plain"]);
}

#[tokio::test]
async fn bindings_travel_as_values_or_as_a_filter() {
    struct Texts(Mutex<String>);
    impl fedcore::Observer for Texts {
        fn request(&self, record: &fedcore::RequestRecord) {
            self.0.lock().unwrap().push_str(&record.url);
        }
    }
    let peers = [Peer::endpoint("outer", ":a :p :b7 ."), Peer::endpoint("inner", &repeated(200, ":b# :q # ."))];
    let server =
        engine_of(&peers[1..]).build().unwrap().server(fedexec::ServicePolicy::MembersOnly).spawn().await.unwrap();
    for has_values in [true, false] {
        let (inner, texts) =
            (fedsource::SparqlEndpoint::new(&server.sparql_url()).unwrap(), Arc::new(Texts(Mutex::default())));
        let builder = engine_of(&peers[..1]).member("inner", inner.with_values(has_values)).observer(texts.clone());
        let engine = builder.strategy(Strategy::hybrid()).build().unwrap();
        assert_eq!(count_right_rows(&engine, &peers, "SELECT * { ?a :p ?b . ?b :q ?c }").await, 1);
        let sent = texts.0.lock().unwrap().to_uppercase();
        assert_eq!((sent.contains("VALUES"), sent.contains("SAMETERM")), (has_values, !has_values), "{sent}");
    }
}
