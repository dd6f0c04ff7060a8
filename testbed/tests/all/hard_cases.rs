//! Differential tests with large members, awkward terms, SERVICE, every dialect's wording, and faults.

use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use fedcore::Source;
use fedexec::{Engine, Error, OnError};
use fedsource::{Http, HttpOptions, MemorySource, SparqlEndpoint, dialect};
use futures::TryStreamExt;
use oxrdf::Quad;
use testbed::differential::{Flaky, Oracle, Queries, Skewed, TextEndpoint, World, ask_engine, seeds};
use testbed::host::{Host, Interface, Link};

use crate::differential::{members, strategy};

const QUERIES_A_WORLD: usize = 10;
/// The queries are small, so one that takes this long hangs.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Debug, Default)]
struct Outcomes {
    right: usize,
    with_rows: usize,
    failed: usize,
}

impl Outcomes {
    /// Only the right answer passes, or, if members may fail, an error that names one.
    async fn check(&mut self, seed: u64, engine: &Engine, oracle: &Oracle, mut queries: Queries, may_fail: bool) {
        for _ in 0..QUERIES_A_WORLD {
            let query = queries.next_query();
            let expected = oracle.answer(&query).unwrap();
            match ask_engine(engine, &query).await {
                Ok(rows) if rows.answers(&query, &expected) => {
                    self.right += 1;
                    self.with_rows += usize::from(!rows.is_empty());
                }
                Ok(rows) => panic!("seed {seed}: {query}\nexpected {expected}\ngot {rows}"),
                Err(Error::Member(_)) if may_fail => self.failed += 1,
                Err(error) => panic!("seed {seed}: {query}\nfailed: {error}"),
            }
        }
    }

    fn conclude(&self) {
        println!("{self:?}");
        assert!(self.with_rows * 5 > self.right, "too few answers have rows: {self:?}");
    }
}

/// Our server follows the standard, so each dialect's way round its engine's faults must work on it too.
fn endpoint(rng: &mut Rng, host: &Host, keeps_terms: bool) -> SparqlEndpoint {
    let options = HttpOptions::default().with_backoff(Duration::from_millis(1));
    let endpoint = SparqlEndpoint::new(&host.url(Interface::Sparql)).unwrap();
    let endpoint = endpoint.with_http(Http::builder().build().unwrap()).with_options(options);
    match rng.u8(..9) {
        0 => endpoint.with_engine(dialect::Unknown),
        1 => endpoint.with_engine(dialect::Blazegraph),
        2 => endpoint.with_engine(dialect::Jena),
        3 => endpoint.with_engine(dialect::Rdf4j),
        4 => endpoint.with_engine(dialect::Corese),
        5 => endpoint.with_engine(dialect::Rdflib),
        // This dialect expects the server to forget how a value was written.
        6 if !keeps_terms => endpoint.with_engine(dialect::QLever),
        _ => endpoint,
    }
}

/// One of three kinds of world, with its queries and their oracle.
fn world(seed: u64, rng: &mut Rng) -> (World, Queries, Oracle) {
    let size = rng.usize(1..4);
    let (world, queries) = (World::random(rng, size), Queries::new(seed));
    match seed % 3 {
        0 => {
            let world = world.with_awkward_terms(rng);
            let oracle = Oracle::for_awkward_terms(&world);
            (world, queries.with_awkward_terms(), oracle)
        }
        kind => {
            let (world, queries) = if kind == 1 { (world.enlarged(), queries.connected()) } else { (world, queries) };
            let oracle = Oracle::new(&world);
            (world, queries, oracle)
        }
    }
}

async fn over_http(seed: u64, link: &Link, outcomes: &mut Outcomes, may_fail: bool) {
    let mut rng = Rng::with_seed(seed);
    let (world, mut queries, mut oracle) = world(seed, &mut rng);
    let mut hosts = Vec::new();
    let mut sources: Vec<Arc<dyn Source>> = Vec::new();
    for data in &world.members {
        let host = Host::publish(data.clone(), 100, link).await.unwrap();
        let source = endpoint(&mut rng, &host, seed.is_multiple_of(3));
        sources.push(if seed % 3 == 1 { Arc::new(source) } else { Arc::new(Skewed::new(source, &mut rng)) });
        hosts.push(host);
    }
    if seed % 3 == 2 {
        let is_ground = |quad: &Quad| !quad.subject.is_blank_node() && !quad.object.is_blank_node();
        let mut data = World::random(&mut rng, 1).members.remove(0);
        data.retain(|quad| is_ground(quad) && quad.graph_name.is_default_graph());
        let host = Host::publish(data.clone(), 100, link).await.unwrap();
        oracle = oracle.with_service(&host.url(Interface::Sparql), &data);
        queries = queries.with_service(&host.url(Interface::Sparql));
        hosts.push(host);
    }
    let engine = Engine::builder().members(members(sources)).strategy(strategy(seed / 3)).timeout(PATIENCE);
    outcomes.check(seed, &engine.build().unwrap(), &oracle, queries, may_fail).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn every_dialect_gives_the_right_answer() {
    let mut outcomes = Outcomes::default();
    for seed in seeds(24) {
        over_http(seed, &Link::default(), &mut outcomes, false).await;
    }
    outcomes.conclude();
}

#[tokio::test(flavor = "multi_thread")]
async fn spoilt_answers_give_the_right_answer_or_an_error() {
    let mut outcomes = Outcomes::default();
    for seed in seeds(12) {
        let link = Link::default();
        link.set_faults(seed, [5, 15][seed as usize % 2]);
        over_http(seed, &link, &mut outcomes, true).await;
    }
    outcomes.conclude();
}

fn in_process(seed: u64, rng: &mut Rng, data: &[Quad]) -> Arc<dyn Source> {
    let memory = MemorySource::new(data.to_vec());
    match rng.u8(..3) {
        0 => Arc::new(Skewed::new(memory, rng)),
        // Its evaluator does not keep awkward terms apart.
        1 if !seed.is_multiple_of(3) => Arc::new(Skewed::new(TextEndpoint::new(data.to_vec()), rng)),
        _ => Arc::new(Skewed::new(Engine::builder().member("inner", memory).build().unwrap(), rng)),
    }
}

#[tokio::test]
async fn sound_sources_in_process_give_the_right_answer() {
    let mut outcomes = Outcomes::default();
    for seed in seeds(45) {
        let mut rng = Rng::with_seed(seed);
        let (world, queries, oracle) = world(seed, &mut rng);
        let members = members(world.members.iter().map(|data| in_process(seed, &mut rng, data)));
        let engine = Engine::builder().members(members).strategy(strategy(seed / 3)).build().unwrap();
        outcomes.check(seed, &engine, &oracle, queries, false).await;
    }
    outcomes.conclude();
}

#[tokio::test]
async fn flaky_sources_give_the_right_answer_or_an_error() {
    let mut outcomes = Outcomes::default();
    for seed in seeds(45) {
        let mut rng = Rng::with_seed(seed);
        let (world, queries, oracle) = world(seed, &mut rng);
        let flaky = |data: &Vec<Quad>| Arc::new(Flaky::new(in_process(seed, &mut rng, data), 15, &mut rng)) as _;
        let engine = Engine::builder().members(members(world.members.iter().map(flaky))).build().unwrap();
        outcomes.check(seed, &engine, &oracle, queries, true).await;
    }
    outcomes.conclude();
    assert!(outcomes.failed > 0);
}

/// A nested engine that goes on without a member must not make later answers short.
#[tokio::test]
async fn an_answer_that_is_called_complete_is_complete() {
    let mut complete = 0;
    for seed in seeds(20) {
        let mut rng = Rng::with_seed(seed);
        let data = crate::engine::quads(":a :p :b . :c :p :d .");
        let flaky = Flaky::new(TextEndpoint::new(data), 60, &mut rng);
        let inner = Engine::builder().member("flaky", flaky).on_error(OnError::Partial).build().unwrap();
        let cache = fedsource::ProbeSelector::default().with_lifetime(Duration::from_secs(60));
        let engine = Engine::builder().member("inner", inner).selector(cache).build().unwrap();
        for _ in 0..QUERIES_A_WORLD {
            let mut solutions = engine.select("SELECT * { ?s <http://example.org/p> ?o }").await.unwrap();
            let rows: Vec<_> = (&mut solutions).try_collect().await.unwrap();
            if solutions.report().is_complete() {
                assert_eq!(rows.len(), 2, "seed {seed}");
                complete += 1;
            }
        }
    }
    assert!(complete > 0);
}
