//! The differential test over real HTTP: endpoints, TPF and brTPF, sound and failing.

use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::extract::Request;
use axum::middleware::{map_request, map_response};
use axum::response::Response;
use fastrand::Rng;
use fedcore::{Context, Federation};
use fedexec::{Engine, Error};
use fedsource::{Http, HttpOptions, SparqlEndpoint, Summarizer, SummarySelector};
use futures::future::join_all;
use testbed::differential::{PROLOGUE, Queries, Skewed, World, ask_engine, ask_oracle, check, merged, seeds};
use testbed::host::{Host, Interface, Link, routes};

use crate::differential::{members, strategy};
use crate::engine::{quads, repeated};

/// A random mix of interfaces, with pages short enough to be turned.
async fn federation(rng: &mut Rng, world: &World, link: &Link) -> (Vec<Host>, Vec<fedcore::Member>) {
    let (mut hosts, mut sources) = (Vec::new(), Vec::new());
    let (http, options) =
        (Http::builder().build().unwrap(), HttpOptions::default().with_backoff(Duration::from_millis(1)));
    for data in &world.members {
        let (host, interface) =
            (Host::publish(data.clone(), rng.usize(3..12), link).await.unwrap(), interface(rng, data));
        let source = interface.client(&host.url(interface), http.clone(), options.clone()).unwrap();
        sources.push(if rng.u8(..4) == 0 { source } else { std::sync::Arc::new(Skewed::new(source, rng)) });
        hosts.push(host);
    }
    (hosts, members(sources))
}

/// Fragments show blank nodes as IRIs, so a member with blank nodes is an endpoint.
fn interface(rng: &mut Rng, data: &[oxrdf::Quad]) -> Interface {
    let has_blank_nodes = data.iter().any(|quad| quad.subject.is_blank_node() || quad.object.is_blank_node());
    if has_blank_nodes { Interface::Sparql } else { Interface::ALL[rng.usize(..3)] }
}

fn world(rng: &mut Rng) -> World {
    let size = rng.usize(2..5);
    let mut world = World::random(rng, size);
    for data in world.members.iter_mut().filter(|_| rng.bool()) {
        data.retain(|quad| !quad.subject.is_blank_node() && !quad.object.is_blank_node());
    }
    world
}

#[tokio::test(flavor = "multi_thread")]
async fn any_mix_of_interfaces_gives_the_right_answer() {
    for seed in seeds(30) {
        let (mut rng, mut queries) = (Rng::with_seed(seed), Queries::new(seed));
        let world = world(&mut rng);
        let (_hosts, members) = federation(&mut rng, &world, &Link::default()).await;
        let mut builder = Engine::builder().members(members.clone()).strategy(strategy(seed));
        if seed % 3 == 0 {
            let (federation, context) = (Federation::new(members).unwrap(), Context::default());
            let summary = Summarizer::default().summarize(&federation, &context).await.unwrap();
            assert_eq!(context.report().notices, [], "seed {seed}");
            builder = builder.selector(SummarySelector::new(summary));
        }
        let (engine, data) = (builder.build().unwrap(), merged(&world.members));
        for _ in 0..6 {
            if let Err(failure) = check(&engine, &data, &queries.next_query()).await {
                panic!("seed {seed}: {failure}");
            }
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn failing_members_give_the_right_answer_or_an_error() {
    let (mut right, mut failed) = (0, 0);
    for seed in seeds(30) {
        let (mut rng, mut queries, link) = (Rng::with_seed(seed), Queries::new(seed), Link::default());
        link.set_faults(seed, [5, 15, 40][rng.usize(..3)]);
        let world = world(&mut rng);
        let (_hosts, members) = federation(&mut rng, &world, &link).await;
        let (engine, data) = (Engine::builder().members(members).build().unwrap(), merged(&world.members));
        for _ in 0..6 {
            let query = queries.next_query();
            let expected = ask_oracle(&data, &query).unwrap();
            match ask_engine(&engine, &query).await {
                Ok(rows) if rows.is_same_as(&expected) => right += 1,
                Ok(rows) => panic!("seed {seed}: {query}\nexpected {expected}\ngot {rows}"),
                Err(Error::Member(_)) => failed += 1,
                Err(error) => panic!("seed {seed}: {query}\nfailed without naming a member: {error}"),
            }
        }
    }
    assert!(right > 0 && failed > 0, "{right} right and {failed} failed");
}

#[tokio::test(flavor = "multi_thread")]
async fn two_hundred_queries_share_two_connections_a_host() {
    let data = quads(&repeated(150, ":s# :a :t# . :t# :b # ."));
    let (http, host) = (
        Http::builder().max_in_flight(2).build().unwrap(),
        Host::publish(data.clone(), 40, &Link::default()).await.unwrap(),
    );
    let clients =
        Interface::ALL.map(|kind| kind.client(&host.url(kind), http.clone(), HttpOptions::default()).unwrap());
    let engine = Engine::builder().members(members(clients)).timeout(Duration::from_secs(240)).build().unwrap();
    let each = (0..200).map(|n| {
        let (engine, start) = (engine.clone(), if n % 40 == 0 { "?s".into() } else { format!(":s{}", n % 150) });
        let query = format!("PREFIX : <http://example.org/> SELECT * {{ {start} :a ?t OPTIONAL {{ ?t :b ?n }} }}");
        tokio::spawn(async move { ask_engine(&engine, &query).await.unwrap().len() })
    });
    let rows: usize = join_all(each).await.into_iter().map(Result::unwrap).sum();
    assert_eq!(rows, 5 * 150 + 195);
}

/// An endpoint that cuts each answer after `cap` rows, and does not say so.
async fn capped(data: Vec<oxrdf::Quad>, cap: usize) -> Host {
    let cut = move |response: Response| async move {
        let (mut head, body) = response.into_parts();
        let mut answer: serde_json::Value = serde_json::from_slice(&to_bytes(body, usize::MAX).await.unwrap()).unwrap();
        answer["results"]["bindings"].as_array_mut().unwrap().truncate(cap);
        head.headers.remove("content-length");
        Response::from_parts(head, Body::from(answer.to_string()))
    };
    let wants_json = async |mut request: Request| {
        request.headers_mut().insert("accept", "application/sparql-results+json".parse().unwrap());
        request
    };
    let routes = routes(data, 100).unwrap().layer(map_response(cut)).layer(map_request(wants_json));
    Host::serve(routes, &Link::default()).await.unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn slices_are_right_under_row_caps() {
    let triples = |range: std::ops::Range<usize>| {
        quads(&range.map(|n| format!(":s{n} :rank {n} ; :shelf {} .", n % 7)).collect::<String>())
    };
    for (seed, cap) in seeds(6).zip([9, 50, 100].into_iter().cycle()) {
        let mut rng = Rng::with_seed(seed);
        let world = [triples(0..260), triples(200..300)][..1 + seed as usize % 2].to_vec();
        let hosts = join_all(world.iter().map(|data| capped(data.clone(), cap))).await;
        let endpoint = |host: &Host| SparqlEndpoint::new(&host.url(Interface::Sparql)).unwrap().with_row_cap(cap);
        let named = hosts.iter().enumerate().map(|(n, host)| fedcore::Member::new(format!("m{n}"), endpoint(host)));
        let (engine, data) = (Engine::builder().members(named).build().unwrap(), merged(&world));
        for select in [
            "SELECT ?n { ?s :rank ?n } ORDER BY DESC(?n)",
            "SELECT ?shelf { ?s :shelf ?shelf } ORDER BY ?shelf",
            "SELECT ?s ?shelf { ?s :shelf ?shelf ; :rank ?n } ORDER BY ?shelf ?n",
            "SELECT ?s { ?s :rank ?n }",
        ] {
            let slice = format!("{select} OFFSET {} LIMIT {}", rng.usize(..270), rng.usize(1..150));
            let counted = format!("SELECT (COUNT(*) AS ?c) (COUNT(DISTINCT ?s) AS ?d) {{ {{ {slice} }} }}");
            for query in [counted].into_iter().chain(select.contains("ORDER").then_some(slice)) {
                if let Err(failure) = check(&engine, &data, &format!("{PROLOGUE}{query}")).await {
                    panic!("seed {seed}: {failure}");
                }
            }
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn two_patterns_of_one_shape_read_each_page_once() {
    let link = Link::default();
    let host = Host::publish(quads(&repeated(400, ":s# :p :o# .")), 20, &link).await.unwrap();
    let source = fedsource::Tpf::new(&host.url(Interface::Tpf)).unwrap();
    let engine = Engine::builder().member("fragments", source).build().unwrap();
    let query = format!("{PROLOGUE} SELECT * {{ {{ ?a :p ?b }} UNION {{ ?c :p ?d }} }}");
    assert_eq!(ask_engine(&engine, &query).await.unwrap().len(), 800);
    assert_eq!(link.take_counts().0, 20);
}
