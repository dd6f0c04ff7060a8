//! Extension functions and magic predicates go to the member that has them.

use fedcore::{ExtensionKind, Source};
use fedexec::{Engine, ServicePolicy};
use fedsource::server::RunningServer;
use fedsource::{MemorySource, SparqlEndpoint};
use oxrdf::{Literal, NamedNode, Term};

use super::{endpoint, quads, query, rows, run};

/// An endpoint with the function `<urn:twice>`.
async fn server(trig: &str) -> RunningServer {
    let twice = |arguments: &[Term]| match arguments {
        [Term::Literal(text)] => Some(Literal::from(text.value().repeat(2)).into()),
        _ => None,
    };
    let builder = Engine::builder().member("data", MemorySource::new(quads(trig)));
    let engine = builder.function(NamedNode::new_unchecked("urn:twice"), twice).build().unwrap();
    engine.server(ServicePolicy::MembersOnly).spawn().await.unwrap()
}

fn beside_a_file(endpoint: impl Source) -> Engine {
    let file = MemorySource::new(quads(":a :code 'x' ; :size 1 . :b :code 'y' ; :size 2 . :c :code :iri ."));
    Engine::builder().member("file", file).member("remote", endpoint).build().unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_member_computes_its_function_for_the_rows_of_another() {
    let server = server("").await;
    let engine = beside_a_file(SparqlEndpoint::new(&server.sparql_url()).unwrap());
    assert_eq!(
        rows(&engine, "SELECT ?d { ?s :code ?c BIND(<urn:twice>(?c) AS ?d) } ORDER BY ?s").await,
        ["xx", "yy", "-"]
    );
    assert_eq!(rows(&engine, "SELECT ?s { ?s :code ?c FILTER(<urn:twice>(<urn:twice>(?c)) = 'yyyy') }").await, [":b"]);
    let error = run(&engine, query("SELECT * { ?s :code ?c FILTER(<urn:nobody>(?c)) }")).await.unwrap_err();
    assert!(error.to_string().contains("<urn:nobody>"), "{error}");
}

/// The server has the predicate as plain data, which stands for its index. The file's name is in no index.
#[tokio::test(flavor = "multi_thread")]
async fn a_magic_predicate_goes_to_its_member_with_the_pattern_that_it_tests() {
    let server = server(":a :name :n1 . :b :name :n2 . :n2 <urn:index:has> 'word' .").await;
    let endpoint =
        SparqlEndpoint::new(&server.sparql_url()).unwrap().with_extension("urn:index:", ExtensionKind::ObjectTest);
    let wrapped = fedsource::RequiredInputs::new(endpoint.clone());
    assert_eq!(
        wrapped.description().extension(NamedNode::new_unchecked("urn:index:has").as_ref()),
        Some(ExtensionKind::ObjectTest)
    );
    let engine = beside_a_file(endpoint);
    let text = "SELECT ?size { ?s :name ?name ; :size ?size . ?name <urn:index:has> 'word' }";
    assert_eq!(rows(&engine, text).await, ["2"]);
    assert!(
        engine.explain(query(text)).await.unwrap().to_string().contains(&format!("Service <{}>", server.sparql_url()))
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn an_extension_that_no_member_has_is_an_error_unless_it_is_data() {
    let data = ":a <http://jena.apache.org/spatial#nearby> :b .";
    let engine = beside_a_file(endpoint(data));
    // Our own server refuses even the probe, since it must not give an empty answer either.
    let server = server(data).await;
    let served = beside_a_file(SparqlEndpoint::new(&server.sparql_url()).unwrap());
    for (text, name) in [
        ("SELECT * { ?s text:query (:name 'Bern') }", "text#query"),
        ("SELECT * { ?s :code ?c OPTIONAL { ?c bif:contains 'x' } }", "bif:contains"),
        ("SELECT * { SERVICE wikibase:around { ?s ?p ?o } }", "#around"),
    ] {
        for engine in [&engine, &served] {
            assert!(run(engine, query(text)).await.unwrap_err().to_string().contains(name), "{text}");
        }
        assert!(engine.explain(query(text)).await.unwrap().report().notices[0].to_string().contains(name));
    }
    for engine in [&engine, &served] {
        assert_eq!(rows(engine, "SELECT ?o { :a <http://jena.apache.org/spatial#nearby> ?o }").await, [":b"]);
    }
}

/// Some of these names are also those that requests give their own columns.
#[tokio::test(flavor = "multi_thread")]
async fn a_service_needs_no_member_and_takes_any_variable_names() {
    let server = server(":a :name 'A' .").await;
    let engine = Engine::builder().build().unwrap();
    for [subject, name] in [["?cat", "?catLabel"], ["?v1", "?v0"], ["?v2", "?h0"], ["?term", "?größe"]] {
        let text =
            format!("SELECT {subject} {name} {{ SERVICE <{}> {{ {subject} :name {name} }} }}", server.sparql_url());
        assert_eq!(rows(&engine, &text).await, [":a A"]);
    }
}
