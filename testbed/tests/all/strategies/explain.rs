//! Explanations.

use fedplan::Strategy;

use super::*;

const QUERY: &str = "SELECT ?c { ?a :p ?b . ?b :q ?c } ORDER BY ?c";

fn peers() -> [Arc<Peer>; 2] {
    [Peer::endpoint("one", ":a :p :b . :b :q 1 ."), Peer::new("two", Language::TriplePattern, quads(":b :q 2, 3 ."))]
}

#[tokio::test]
async fn the_text_has_sources_decompositions_and_the_plan() {
    let peers = peers();
    let engine = engine_of(&peers).strategy(Strategy::atomic()).build().unwrap();
    let expected = "\
Strategy: atomic

Members
  one: SPARQL at http://one.example/sparql
  two: triple pattern at http://two.example/sparql

Sources
  ?a :p ?b
    one (exactly 1)
  ?b :q ?c
    one (exactly 1), two (exactly 2)

Decomposition 1: density 1.00, cost 3
  at one
    ?a :p ?b
  at one, two
    ?b :q ?c

Plan
  Project ?c [estimated 1 row]
    Order ASC(?c) [estimated 1 row]
      HashJoin ?b [estimated 1 row]
        Access at one { ?a :p ?b . } [estimated 1 row]
        Access at one, two { ?b :q ?c . } [estimated 3 rows]
";
    assert_eq!(short(&engine.explain(text(QUERY)).await.unwrap().to_string()), expected);
    assert!(peers.iter().all(|peer| peer.asked().is_empty()));
}

#[tokio::test]
async fn analysis_counts_rows_and_requests_by_operator() {
    let engine = engine_of(&peers()).strategy(Strategy::atomic()).build().unwrap();
    let run: serde_json::Value = serde_json::from_str(&engine.analyze(text(QUERY)).await.unwrap().to_json()).unwrap();
    let figures = |of: &serde_json::Value| ["rows", "requests"].map(|name| of["actual"][name].as_u64().unwrap());
    // The endpoint gets both patterns in one request.
    assert_eq!(operators(&run, "Access").into_iter().map(figures).collect::<Vec<_>>(), [[1, 1], [3, 1]]);
    assert_eq!((figures(operators(&run, "HashJoin")[0]), figures(&run)), ([3, 0], [3, 4]));
}

#[tokio::test]
async fn analysis_shows_the_plan_that_took_over() {
    let peers = ["m1", "m2"].map(|name| Peer::endpoint(name, ":a :p 1, 2, 3 ."));
    peers[0].fail_after(1);
    let engine = Engine::builder().members(peers.iter().map(|peer| peer.replica("o", "?s ?p ?o"))).build().unwrap();
    let run = serde_json::from_str(&engine.analyze(text("SELECT * { ?s :p ?o }")).await.unwrap().to_json()).unwrap();
    let access = operators(&run, "Access")[0];
    assert_eq!((access["members"][0].as_str(), access["actual"]["rows"].as_u64()), (Some("m2"), Some(3)));
}

#[tokio::test]
async fn names_and_literals_stay_text() {
    let engine =
        Engine::builder().member("a\"]\n\u{1b}[2J\\N&lt;", TextEndpoint::new(quads(":a :p :b ."))).build().unwrap();
    let query = "SELECT * { ?s :p ?o FILTER(?o != '\u{202E}') SERVICE <http://me:secret@x.example/q?key=secret> { } }";
    let explanation = engine.explain(text(query)).await.unwrap();
    let (shown, dot) = (explanation.to_string(), explanation.to_dot());
    assert!(shown.contains(r#"  a"]\n\u001B[2J\N&lt;: SPARQL"#), "{shown}");
    assert!(dot.contains(r#"label="a\"]\\n\\u001B[2J\\N&amp;lt;\lSPARQL\l"]"#), "{dot}");
    for form in [shown, dot, explanation.to_json()] {
        assert!(!form.contains(['\u{1b}', '\u{202E}']) && !form.contains("secret"), "{form}");
    }
}
