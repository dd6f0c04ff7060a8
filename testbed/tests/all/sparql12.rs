//! SPARQL 1.2 and LATERAL across members, of which some lack them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use axum::body::{Body, to_bytes};
use axum::extract::Request;
use axum::middleware::map_request;
use fastrand::Rng;
use fedcore::Source;
use fedexec::testkit::{PROLOGUE, Queries, Skewed, World, ask_engine, merged};
use fedexec::{Engine, TryStreamExt};
use fedsource::dialect::ResultFormat;
use fedsource::{MemorySource, SparqlEndpoint};
use oxrdf::Quad;
use testbed::differential::{check, seeds};
use testbed::host::{Host, Interface, Link, routes};

use crate::differential::{in_process, members, strategy};
use crate::engine::{quads, repeated};

/// An endpoint that counts the requests which are not SPARQL 1.1.
async fn older_endpoint(data: Vec<Quad>, link: &Link) -> (Host, Arc<AtomicUsize>) {
    let newer = Arc::new(AtomicUsize::new(0));
    let count = Arc::clone(&newer);
    let watch = move |request: Request| {
        let count = Arc::clone(&count);
        async move {
            let (head, body) = request.into_parts();
            let body = to_bytes(body, usize::MAX).await.unwrap();
            let form = [head.uri.query().unwrap_or_default().as_bytes(), b"&", &body].concat();
            let query: String = form_urlencoded::parse(&form).map(|(_, value)| value.to_uppercase()).collect();
            let words = ["<<", "--LTR", "--RTL", "TRIPLE(", "SUBJECT(", "OBJECT(", "LANGDIR(", "LATERAL"];
            count.fetch_add(usize::from(words.iter().any(|word| query.contains(word))), Ordering::Relaxed);
            Request::from_parts(head, Body::from(body))
        }
    };
    (Host::serve(routes(data, 100).unwrap().layer(map_request(watch)), link).await.unwrap(), newer)
}

fn endpoint(host: &Host) -> SparqlEndpoint {
    SparqlEndpoint::new(&host.url(Interface::Sparql)).unwrap()
}

async fn compare(engine: &Engine, world: &World, mut queries: Queries, seed: u64) -> usize {
    let (data, mut answered) = (merged(&world.members), 0);
    for _ in 0..8 {
        match check(engine, &data, &queries.next_query()).await {
            Ok(rows) => answered += usize::from(!rows.is_empty()),
            Err(failure) => panic!("seed {seed}: {failure}"),
        }
    }
    answered
}

#[tokio::test]
async fn random_queries_in_process() {
    let mut answered = 0;
    for seed in seeds(100) {
        let mut rng = Rng::with_seed(seed);
        let size = rng.usize(2..5);
        let world = World::random(&mut rng, size).with_rdf_12(&mut rng);
        let members = members(world.members.iter().map(|quads| in_process(&mut rng, quads)));
        let engine = Engine::builder().members(members).strategy(strategy(seed)).build().unwrap();
        answered += compare(&engine, &world, Queries::new(seed).with_sparql_12(), seed).await;
    }
    assert!(answered > 150, "only {answered} queries have rows");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_member_that_lacks_it_is_never_sent_its_syntax() {
    for seed in seeds(30) {
        let (mut rng, link) = (Rng::with_seed(seed), Link::default());
        let world = World::random(&mut rng, 3).with_rdf_12(&mut rng);
        let (older, newer_requests) = older_endpoint(world.members[0].clone(), &link).await;
        let mut hosts = vec![older];
        for data in &world.members[1..] {
            hosts.push(Host::publish(data.clone(), 100, &link).await.unwrap());
        }
        let source = |host: &Host| {
            let format = [ResultFormat::Json, ResultFormat::Xml, ResultFormat::Tsv][rng.usize(..3)];
            Arc::new(Skewed::new(endpoint(host).with_format(format), &mut rng)) as Arc<dyn Source>
        };
        let engine = Engine::builder().members(members(hosts.iter().map(source))).build().unwrap();
        compare(&engine, &world, Queries::new(seed).with_sparql_12(), seed).await;
        assert_eq!(newer_requests.load(Ordering::Relaxed), 0, "seed {seed}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn annotations_cost_what_the_answer_costs() {
    let link = Link::default();
    let data = quads(&(repeated(5000, ":s# :p :o# ~ :r# {| :by :a# |} .") + ":s7 a :Rare ."));
    let host = Host::publish(data, 100, &link).await.unwrap();
    let engine = Engine::builder().member("annotated", endpoint(&host)).build().unwrap();
    for pattern in ["?s a :Rare ; :p ?o {| :by ?who |}", "?s :p ?o {| :by :a7 |}", "<< :s7 :p :o7 >> :by ?who"] {
        let mut rows = engine.select(format!("{PROLOGUE} SELECT * {{ {pattern} }}")).await.unwrap();
        assert_eq!((&mut rows).try_collect::<Vec<_>>().await.unwrap().len(), 1, "{pattern}");
        let moved = rows.report().members[0].rows;
        assert!(moved < 50, "{pattern} moved {moved} rows");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn lateral_sends_its_keys_in_blocks() {
    let link = Link::default();
    let (host, _) = older_endpoint(quads(&repeated(3000, ":s# :score 1#, 2#, 3# .")), &link).await;
    let people = MemorySource::new(quads(&repeated(300, ":s# a :Person .")));
    let engine = Engine::builder().member("people", people).member("scores", endpoint(&host)).build().unwrap();
    let best = "SELECT ?s ?n { ?s :score ?n } ORDER BY DESC(?n) LIMIT 2";
    let query = format!("{PROLOGUE} SELECT * {{ ?s a :Person LATERAL {{ {best} }} }}");
    assert_eq!(ask_engine(&engine, &query).await.unwrap().len(), 600);
    assert!(link.take_counts().0 <= 3);
}

#[tokio::test]
async fn deep_triple_terms_are_refused() {
    let nested = |depth: usize| format!("{} 1 {}", "<<( <urn:s> <urn:p> ".repeat(depth), ")>> ".repeat(depth));
    let load = |depth| {
        MemorySource::from_reader(
            format!("<urn:s> <urn:p> {} .", nested(depth)).as_bytes(),
            fedsource::RdfFormat::Turtle,
        )
    };
    assert!(load(100_000).unwrap_err().to_string().contains("nested more than 64"));

    let engine = Engine::builder().member("data", load(64).unwrap()).build().unwrap();
    assert_eq!(ask_engine(&engine, &format!("SELECT * {{ ?s ?p {} }}", nested(64))).await.unwrap().len(), 1);
    let reified = format!("SELECT * {{ {} ?s {} ?p ?o }}", "<< ".repeat(100), "?p ?o >> ".repeat(100));
    assert_eq!(engine.explain(reified).await.map(|_| ()), Ok(()));
    let error = ask_engine(&engine, &format!("SELECT * {{ ?s ?p {} }}", nested(100_000))).await.unwrap_err();
    assert!(matches!(error, fedexec::Error::Query(_)), "{error}");
}

#[tokio::test]
async fn geometry_is_computed_here() {
    let engine = Engine::builder().build().unwrap();
    let wkt = |text: &str| format!("'{text}'^^geo:wktLiteral");
    let (square, paris) = (wkt("POLYGON((0 0, 0 2, 2 2, 2 0, 0 0))"), wkt("Point(2.3522 48.8566)"));
    let london = wkt("<http://www.opengis.net/def/crs/EPSG/0/4326> POINT(51.5074 -0.1278)");
    let metres = |a: &str, b: &str| format!("geof:distance({a}, {b}, <http://www.opengis.net/def/uom/OGC/1.0/metre>)");
    for condition in [
        format!("geof:sfWithin({}, {square})", wkt("POINT(1 1)")),
        format!("geof:sfTouches({}, {square}) && !geof:sfContains({square}, {paris})", wkt("POINT(0 1)")),
        format!("geof:sfCrosses({}, {square})", wkt("LINESTRING(-1 1, 3 1)")),
        format!("ROUND({} / 1000) = 344", metres(&paris, &london)),
        // One degree along the equator, to the nearest edge.
        format!("ROUND({} / 1000) = 111", metres(&wkt("POINT(3 0)"), &square)),
        format!("COALESCE(geof:sfWithin({}, {square}), 'error') = 'error'", wkt("<urn:moon> POINT(1 1)")),
    ] {
        assert!(engine.ask(format!("ASK {{ FILTER({condition}) }}")).await.unwrap().value, "{condition}");
    }
}
