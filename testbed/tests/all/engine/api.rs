//! The engine's methods, and the parts of the language that the oracle cannot judge.

use std::sync::Arc;

use fedcore::Source;
use fedexec::{Engine, Error, ServicePolicy};
use futures::TryStreamExt;
use oxrdf::{Literal, NamedNode, Variable};
use testbed::differential::TextEndpoint;

use super::{endpoint, endpoints, query, rows, run};

fn variable(name: &str) -> Variable {
    Variable::new(name).unwrap()
}

fn iri(name: &str) -> NamedNode {
    NamedNode::new(format!("http://example.org/{name}")).unwrap()
}

#[test]
fn an_engine_and_its_streams_cross_threads() {
    fn shared<T: Clone + Send + Sync + 'static>(value: T) -> T {
        value
    }
    let engine = shared(endpoints(&[":a :p 1 ."]).build().unwrap());
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let solutions = runtime.block_on(runtime.spawn(async move { engine.select("SELECT * { ?s ?p ?o }").await }));
    let all = runtime.block_on(runtime.spawn(solutions.unwrap().unwrap().try_collect::<Vec<_>>()));
    assert_eq!(all.unwrap().unwrap()[0]["o"], Literal::from(1).into());
}

#[tokio::test]
async fn a_bound_value_is_never_read_as_sparql() {
    let engine =
        endpoints(&[r#":a :says "x\" } #" ; :age 3 . :b :says "x" ; :age 9 ."#, ":b :banned true ."]).build().unwrap();
    let request = query("SELECT ?s ?text { ?s :says ?text }").bind(variable("text"), Literal::from("x\" } #"));
    assert_eq!(run(&engine, request).await.unwrap().0, [":a x\" } #"]);
    let request =
        query("SELECT ?s ?least { ?s :age ?n FILTER(?n > ?least) }").bind(variable("least"), Literal::from(5));
    assert_eq!(run(&engine, request).await.unwrap().0, [":b 5"]);
    let request = query("SELECT ?n { ?s :age ?n MINUS { ?s :banned true } }").bind(variable("s"), iri("b"));
    assert!(run(&engine, request).await.unwrap().0.is_empty());
}

#[tokio::test]
async fn a_value_that_cannot_be_bound_is_refused() {
    let engine = endpoints(&[]).build().unwrap();
    for (text, name) in [("{ ?s ?p ?o }", "typo"), ("{ ?s ?p ?o }", "p"), ("{ BIND(1 AS ?x) }", "x")] {
        let request = query(&format!("SELECT * {text}")).bind(variable(name), Literal::from(1));
        assert!(matches!(run(&engine, request).await, Err(Error::Unusable(message)) if message.contains(name)));
    }
}

#[tokio::test]
async fn a_custom_function_runs_here_and_an_unknown_one_is_an_error() {
    let twice = |arguments: &[oxrdf::Term]| Some(Literal::from(format!("{0}{0}", arguments.first()?)).into());
    let engine = endpoints(&[&super::repeated(200, ":s# :p <urn:#> .")]).function(iri("twice"), twice).build().unwrap();
    assert_eq!(rows(&engine, "SELECT ?s { ?s :p ?o FILTER(:twice(?o) = '<urn:7><urn:7>') }").await, [":s7"]);
    let error = run(&engine, query("SELECT (:missing(1) AS ?x) {}")).await.unwrap_err();
    assert!(error.to_string().contains("missing"), "{error}");
}

#[tokio::test]
async fn updates_and_other_forms_are_refused() {
    let engine = endpoints(&[]).build().unwrap();
    assert!(engine.query("DELETE WHERE { ?s ?p ?o }").await.unwrap_err().to_string().contains("update"));
    assert!(matches!(engine.select("ASK {}").await, Err(Error::Unusable(_))));
    assert!(Engine::builder().member("a", endpoint("")).member("a", endpoint("")).build().is_err());
}

#[tokio::test]
async fn describe_follows_blank_nodes() {
    let engine = endpoints(&[":a :p [ :q [ :r 1 ] ] ; :knows :b . :b :p 2 . :c :p 3 .", ":a :p 4 ."]).build().unwrap();
    let count = async |text| engine.construct(query(text)).await.unwrap().try_collect::<Vec<_>>().await.unwrap().len();
    assert_eq!(count("DESCRIBE :a").await, 5);
    assert_eq!(count("DESCRIBE ?x :c { :a :knows ?x }").await, 2);
    assert_eq!(count("DESCRIBE ?x { :c :knows ?x }").await, 0);
}

#[tokio::test]
async fn several_froms_merge_their_graphs() {
    let engine = endpoints(&[":g { :a :p :b } :h { :a :p :b }", ":h { :b :p :c } :i { :c :p :d }"]).build().unwrap();
    assert_eq!(rows(&engine, "SELECT ?o FROM :g FROM :h { :a :p ?o }").await, [":b"]);
    assert_eq!(rows(&engine, "SELECT ?o FROM :g FROM :h { :a :p+ ?o } ORDER BY ?o").await, [":b", ":c"]);
}

#[tokio::test]
async fn a_subquery_runs_once_for_each_graph_and_each_tested_row() {
    let engine =
        endpoints(&[":g { :a :p 1, 2 } :h { :b :q 3 } :a :r 1, 2 .", ":g { :a :p 5 } :b :r 1 ."]).build().unwrap();
    let counts = "SELECT ?g ?n { GRAPH ?g { SELECT (COUNT(*) AS ?n) { ?s :p ?o } } } ORDER BY ?g";
    assert_eq!(rows(&engine, counts).await, [":g 3", ":h 0"]);
    let firsts = "SELECT ?g ?o { GRAPH ?g { SELECT ?o { ?s ?p ?o } ORDER BY ?o LIMIT 1 } } ORDER BY ?g";
    assert_eq!(rows(&engine, firsts).await, [":g 1", ":h 3"]);
    let seconds = "SELECT ?s { VALUES ?s { :a :b } FILTER EXISTS { SELECT ?s { ?s :r ?o } OFFSET 1 } }";
    assert_eq!(rows(&engine, seconds).await, [":a"]);
}

#[tokio::test]
async fn paths_follow_the_standard_where_the_oracle_does_not() {
    let engine = endpoints(&[":a :p :b .", ":a :q :b ."]).build().unwrap();
    assert_eq!(rows(&engine, "SELECT ?o { :a :p|:q ?o }").await, [":b", ":b"]);
    assert_eq!(rows(&engine, "SELECT ?o { :nowhere :p* ?o }").await, [":nowhere"]);
    assert_eq!(rows(&engine, "SELECT ?o { VALUES ?s { :nowhere :b } ?s :p* ?o }").await, [":b"]);
}

#[tokio::test]
async fn fresh_values_are_fresh_and_now_is_one_instant() {
    let engine = endpoints(&[":a :p 1, 2 .", ":a :p 3 ."]).build().unwrap();
    let text = "SELECT (COUNT(DISTINCT ?x) AS ?a) (COUNT(DISTINCT ?u) AS ?b) (COUNT(DISTINCT ?t) AS ?c) {
        ?s :p ?o BIND(BNODE('k') AS ?x) BIND(BNODE('k') AS ?y) BIND(UUID() AS ?u) BIND(NOW() AS ?t) FILTER(?x = ?y) }";
    assert_eq!(rows(&engine, text).await, ["3 3 1"]);
}

#[tokio::test]
async fn values_sort_by_value() {
    let engine = endpoints(&[]).build().unwrap();
    let xsd = "PREFIX x: <http://www.w3.org/2001/XMLSchema#>";
    let sorted =
        async |values| rows(&engine, &format!("{xsd} SELECT ?v {{ VALUES ?v {{ {values} }} }} ORDER BY ?v")).await;
    assert_eq!(sorted("10 9.5 2e0 :a UNDEF 'a'").await, ["-", ":a", "2e0", "9.5", "10", "a"]);
    assert_eq!(sorted("9007199254740993 9007199254740992").await, ["9007199254740992", "9007199254740993"]);
    let times = sorted("'2020-01-01T09:00:00Z'^^x:dateTime '2020-01-01T10:00:00+02:00'^^x:dateTime").await;
    assert_eq!(times[0], "2020-01-01T10:00:00+02:00");
}

fn with_service(policy: ServicePolicy) -> Engine {
    let connect = |name: &NamedNode| match name.as_str().strip_prefix("http://example.org/") {
        Some("towns") => Ok(Arc::new(endpoint(":ann :town 'Oslo' .")) as Arc<dyn Source>),
        _ => Err(fedcore::SourceError::new(fedcore::SourceErrorKind::Unreachable, "no such host")),
    };
    let data = ":b1 :by :ann . :b2 :by :bob . :index :at :towns, :gone .";
    endpoints(&[data]).service_connector(connect).service_policy(policy).build().unwrap()
}

#[tokio::test]
async fn services_are_joined_and_silent_ones_may_fail() {
    let engine = with_service(ServicePolicy::Any);
    assert_eq!(rows(&engine, "SELECT ?b ?t { ?b :by ?w SERVICE :towns { ?w :town ?t } }").await, [":b1 Oslo"]);
    let each = "SELECT ?at ?t { SERVICE SILENT ?at { ?w :town ?t } :index :at ?at } ORDER BY ?at";
    assert_eq!(rows(&engine, each).await, [":gone -", ":towns Oslo"]);
    assert!(matches!(run(&engine, query("SELECT * { SERVICE :gone { ?s ?p ?o } }")).await, Err(Error::Member(_))));
    assert!(matches!(run(&engine, query("SELECT * { SERVICE ?x { ?s ?p ?o } }")).await, Err(Error::ServiceUnbound(_))));
}

#[tokio::test]
async fn a_guarded_engine_asks_no_outsider() {
    let engine = with_service(ServicePolicy::MembersOnly);
    for pattern in [
        "SERVICE :towns { ?s ?p ?o }",
        "SERVICE SILENT <http://user:secret@example.org/towns?key=secret> { ?s ?p ?o }",
        ":index :at ?at SERVICE SILENT ?at { ?s ?p ?o }",
        "FILTER EXISTS { SERVICE :towns { ?s ?p ?o } }",
    ] {
        let error = run(&engine, query(&format!("SELECT * {{ {pattern} }}"))).await.unwrap_err();
        assert!(matches!(&error, Error::ServiceRefused(name) if !name.contains("secret")), "{pattern}: {error}");
    }
}

/// A query with many patterns is translated twice, and its paths must find their members both times.
#[tokio::test]
async fn a_long_query_with_a_path_keeps_its_rows() {
    let engine = endpoints(&[":a :next :b .", ":b :next :c ."]).build().unwrap();
    let others: String = (0..70).map(|number| format!(" UNION {{ ?x :p{number} ?y }}")).collect();
    assert_eq!(rows(&engine, &format!("SELECT ?x {{ {{ :a :next+ ?x }} {others} }} ORDER BY ?x")).await, [":b", ":c"]);
}

/// A wrapper that forwards only the methods that it must.
struct BareWrapper(TextEndpoint);

impl fedcore::Source for BareWrapper {
    fn capabilities(&self) -> fedcore::Capabilities {
        self.0.capabilities()
    }

    fn evaluate(&self, subquery: fedcore::Subquery, context: &fedcore::Context) -> fedcore::BatchStream {
        self.0.evaluate(subquery, context)
    }
}

#[tokio::test]
async fn blank_nodes_join_behind_a_wrapper_that_only_evaluates() {
    let wrapped = BareWrapper(endpoint(":a :p [ :q 1 ] . [] :q 2 . :b :p [ :q 3 ] . :c :p [] ."));
    let engine = endpoints(&[":d :p :e . :e :q 4 ."]).member("wrapped", wrapped).build().unwrap();
    let found = rows(&engine, "SELECT ?s ?n { ?s :p ?x . ?x :q ?n } ORDER BY ?n").await;
    assert_eq!(found, [":a 1", ":b 3", ":d 4"]);
}
