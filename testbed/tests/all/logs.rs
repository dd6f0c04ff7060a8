//! What `fedlog` deduces from the requests of our own strategies, for generated queries.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use fedcore::{Context, Observer, RequestRecord, Source};
use fedexec::{Answer, Engine, QueryRequest, ServicePolicy};
use fedlog::{Analyzer, Entry, Mixer, Score};
use fedplan::Strategy;
use fedsource::server::RunningServer;
use fedsource::{BrTpf, MemorySource, SparqlEndpoint, Tpf};
use futures::TryStreamExt;
use oxrdf::{GraphName, NamedNode, Quad, Variable};
use spargebra::term::{TermPattern, TriplePattern};

const QUERIES: usize = 12;
const MEMBERS: usize = 3;
/// The number of resources in each class.
const CLASSES: [usize; 5] = [40, 150, 300, 600, 900];
/// Each property leads from one class to another.
const PROPERTIES: [(usize, usize); 10] =
    [(1, 0), (2, 0), (2, 1), (3, 1), (3, 2), (4, 2), (4, 3), (1, 4), (0, 3), (2, 2)];

fn resource(class: usize, number: usize) -> NamedNode {
    NamedNode::new_unchecked(format!("http://example.org/class{class}/{number}"))
}

fn property(number: usize) -> NamedNode {
    NamedNode::new_unchecked(format!("http://example.org/property{number}"))
}

/// Most properties lie in one member; every fourth is spread over all.
fn data(rng: &mut Rng) -> [Vec<Quad>; MEMBERS] {
    let mut members: [Vec<Quad>; MEMBERS] = Default::default();
    for (number, (from, to)) in PROPERTIES.into_iter().enumerate() {
        for subject in 0..CLASSES[from] {
            for _ in 0..rng.usize(1..=2) {
                let member = if number % 4 == 3 { rng.usize(..MEMBERS) } else { number % MEMBERS };
                let object = resource(to, rng.usize(..CLASSES[to]));
                members[member].push(Quad::new(
                    resource(from, subject),
                    property(number),
                    object,
                    GraphName::DefaultGraph,
                ));
            }
        }
    }
    members
}

/// A tree of two to four patterns with different properties, the first with a constant of the data.
fn query(rng: &mut Rng, quads: &[Quad]) -> Vec<TriplePattern> {
    let variable = |number: usize| TermPattern::from(Variable::new_unchecked(format!("x{number}")));
    let mut unused: Vec<usize> = (0..PROPERTIES.len()).collect();
    rng.shuffle(&mut unused);
    let first = unused.remove(0);
    let anchors: Vec<_> = quads.iter().filter(|quad| quad.predicate == property(first)).collect();
    let object = anchors[rng.usize(..anchors.len())].object.clone().into();
    let mut patterns = vec![TriplePattern { subject: variable(0), predicate: property(first).into(), object }];
    let (mut classes, size) = (vec![PROPERTIES[first].0], rng.usize(2..=4));
    while patterns.len() < size {
        let (known, pick) = (rng.usize(..classes.len()), rng.usize(..unused.len()));
        let (subject, object, class) = match PROPERTIES[unused[pick]] {
            (from, to) if from == classes[known] => (known, classes.len(), to),
            (from, to) if to == classes[known] => (classes.len(), known, from),
            _ => continue,
        };
        let predicate = property(unused.remove(pick)).into();
        patterns.push(TriplePattern { subject: variable(subject), predicate, object: variable(object) });
        classes.push(class);
    }
    patterns
}

#[derive(Default)]
struct Trace(Mutex<Vec<Entry>>);

impl Observer for Trace {
    fn request(&self, record: &RequestRecord) {
        self.0.lock().expect("no test has panicked").push(record.into());
    }

    fn wants_bodies(&self) -> bool {
        true
    }
}

async fn serve(quads: &[Quad]) -> RunningServer {
    let engine = Engine::builder().member("data", MemorySource::new(quads.to_vec())).build().expect("one member");
    engine.server(ServicePolicy::MembersOnly).spawn().await.expect("a free port")
}

async fn count_rows(engine: &Engine, patterns: &[TriplePattern], context: Context) -> usize {
    let text = patterns.iter().map(|pattern| format!("{pattern} .")).collect::<String>();
    let query = fedcore::sparql::parse_query(&format!("SELECT * {{ {text} }}")).expect("a query");
    let Ok(Answer::Solutions(rows)) = engine.query(QueryRequest::new(query).with_context(context)).await else {
        panic!("{text}")
    };
    rows.try_collect::<Vec<_>>().await.expect("all rows").len()
}

/// The requests of a query, over endpoints alone, fragments alone or all three interfaces.
async fn trace(
    servers: &[RunningServer],
    strategy: &Strategy,
    layout: usize,
    patterns: &[TriplePattern],
) -> Vec<Entry> {
    let mut builder = Engine::builder().strategy(strategy.clone());
    for (number, server) in servers.iter().enumerate() {
        let source: Arc<dyn Source> = match [[0, 0, 0], [1, 2, 1], [0, 1, 2]][layout % 3][number] {
            0 => Arc::new(SparqlEndpoint::new(&server.sparql_url()).expect("a URL")),
            1 => Arc::new(Tpf::new(&server.tpf_url()).expect("a URL")),
            _ => Arc::new(BrTpf::new(&server.brtpf_url()).expect("a URL")),
        };
        builder = builder.member(format!("m{number}"), source);
    }
    let trace = Arc::new(Trace::default());
    count_rows(&builder.build().expect("an engine"), patterns, Context::new(vec![trace.clone()])).await;
    let mut entries = std::mem::take(&mut *trace.0.lock().expect("no test has panicked"));
    entries.sort_by_key(Entry::time);
    entries
}

fn score(truth: &[Vec<TriplePattern>], entries: Vec<Entry>) -> Score {
    let findings = Analyzer::new().analyze(entries.into_iter().map(Ok));
    assert_eq!(findings.statistics.damage, []);
    let score = Score::of_joins(truth, &findings.bgps);
    if score.precision < 1.0 || score.recall < 1.0 {
        let asked: Vec<String> =
            truth.iter().map(|bgp| bgp.iter().map(|pattern| format!("{pattern} . ")).collect()).collect();
        println!("asked\n{}\ndeduced\n{findings}", asked.join("\n"));
    }
    score
}

fn means(scores: &[Score]) -> (f64, f64) {
    let mean = |of: fn(&Score) -> f64| scores.iter().map(of).sum::<f64>() / scores.len() as f64;
    (mean(|score| score.precision), mean(|score| score.recall))
}

#[tokio::test]
async fn the_queries_of_every_strategy_are_deduced_alone_and_mixed() {
    let mut rng = Rng::with_seed(testbed::differential::seeds(1).start);
    let data = data(&mut rng);
    let servers = futures::future::join_all(data.iter().map(|quads| serve(quads))).await;
    let (all, mut queries) = (data.concat(), Vec::new());
    let local = Engine::builder().member("all", MemorySource::new(all.clone())).build().unwrap();
    while queries.len() < QUERIES {
        // A query without answers ends before it has asked all its patterns.
        let query = query(&mut rng, &all);
        if count_rows(&local, &query, Context::default()).await > 0 {
            queries.push(query);
        }
    }
    let mut shortfalls = Vec::new();
    for strategy in Strategy::all().into_iter().filter(|strategy| strategy.name() != "pruned") {
        let mut traces = Vec::new();
        for (number, query) in queries.iter().enumerate() {
            traces.push(trace(&servers, &strategy, number, query).await);
        }
        let alone: Vec<_> = queries.chunks(1).zip(&traces).map(|(truth, trace)| score(truth, trace.clone())).collect();
        let mixer = Mixer::new(1).with_longest_block(4).with_longest_delay(Duration::from_millis(10));
        let mixed: Vec<_> = queries
            .chunks(3)
            .zip(traces.chunks(3))
            .map(|(truth, traces)| score(truth, mixer.mix(traces.to_vec())))
            .collect();
        // Concurrent queries that fetch the same whole pattern and join it themselves cannot be told apart.
        for (case, (precision, recall), floor) in
            [("alone", means(&alone), (0.85, 0.88)), ("mixed", means(&mixed), (0.7, 0.65))]
        {
            let line = format!("{}, {case}: precision {precision:.2}, recall {recall:.2}", strategy.name());
            println!("{line}");
            shortfalls.extend((precision < floor.0 || recall < floor.1).then_some(line));
        }
    }
    assert_eq!(shortfalls, [""; 0]);
}

#[tokio::test]
async fn the_walks_of_a_probe_are_read_as_parts_of_one_query() {
    let data = crate::engine::repeated(200, ":a# :code 'c#' ; :name 'n#' ; :knows :b# . :b# :age # .");
    let servers = [serve(&crate::engine::quads(&data)).await];
    let text = format!(
        "{} SELECT * {{ ?a :code 'c7' ; :name ?n ; :knows ?b . ?b :age ?age }}",
        testbed::differential::PROLOGUE
    );
    let mut query = fedcore::sparql::parse_query(&text).unwrap();
    let patterns =
        fedcore::algebra::subpatterns(fedcore::algebra::query_pattern_mut(&mut query)).find_map(|part| match part {
            spargebra::algebra::GraphPattern::Bgp { patterns } => Some(patterns.clone()),
            _ => None,
        });
    let truth = [patterns.unwrap()];
    let entries = trace(&servers, &Strategy::adaptive(), 0, &truth[0]).await;
    assert_eq!(entries.len(), 1);
    let score = score(&truth, entries);
    assert_eq!((score.precision, score.recall), (1.0, 1.0));
}
