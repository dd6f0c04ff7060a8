//! Random queries through random rules give what `spareval` gives over the constructed triples.

use std::sync::Arc;

use fastrand::Rng;
use fedcore::Source;
use fedcore::sparql::QueryParser;
use fedexec::{Engine, Mapped, ServicePolicy};
use fedplan::mapping::{Mapping, Rule};
use fedsource::server::RunningServer;
use fedsource::{BrTpf, MemorySource, SparqlEndpoint, Tpf};
use oxrdf::{Dataset, GraphName, Quad};
use spareval::{QueryEvaluator, QueryResults};
use spargebra::SparqlParser;
use testbed::differential::{PROLOGUE, Queries, Skewed, TextEndpoint, World, check, seeds};

use crate::differential::{members, strategy};

const QUERIES_A_WORLD: usize = 8;

/// Each `P` becomes some predicate and each `N` some node. The variables are those of the
/// queries, so that one which is not renamed apart would be caught.
const HEADS: [&str; 12] = [
    "?a P ?b",
    "?a P ?b",
    "?a P ?b",
    "?a P ?b",
    "?b P ?a",
    "?a P ?b . ?b P ?a",
    "?a P ?b ; P N",
    "?a P ?a",
    "N P ?b",
    "?a P 1 . N P N",
    "?a ?b N",
    "?b P ?a . ?a P ?a",
];
const BODIES: [&str; 24] = [
    "?a P ?b",
    "?a P ?b",
    "?a P ?b",
    "?b P ?a",
    "?a P ?b ; P N",
    "?a P ?b ; P ?c",
    "?a P ?t1 . ?t1 P ?b",
    "?a P/^P ?b",
    "?a P [ P ?b ]",
    "?a P ?c . ?b P N",
    "?a ?c ?b",
    "?a ?b ?c",
    "?a P ?b FILTER(isIRI(?b) && ?a != ?b)",
    "?a P ?c BIND(?c + 1 AS ?b)",
    "?c P ?b FILTER(isIRI(?c)) BIND(IRI(REPLACE(STR(?c), 'n[01]$', 'n2')) AS ?a)",
    "?a P ?c BIND(?c AS ?b)",
    "?a P ?c OPTIONAL { ?c P ?b }",
    "?a P ?b OPTIONAL { ?b P ?d } FILTER(!BOUND(?d))",
    "{ ?a P ?b } UNION { ?a P ?c } UNION { ?b P ?a }",
    "?a P ?b MINUS { ?a P N }",
    "?a P ?b FILTER NOT EXISTS { ?b P ?a }",
    "?a P+ ?b",
    "{ SELECT ?a (COUNT(*) AS ?b) { ?a P ?c } GROUP BY ?a }",
    "GRAPH ?d { ?a P ?b }",
];

fn random_rule(rng: &mut Rng) -> String {
    let (head, body) = (HEADS[rng.usize(..HEADS.len())], BODIES[rng.usize(..BODIES.len())]);
    let (mut rule, text) = (String::from(PROLOGUE), format!("CONSTRUCT {{ {head} }} WHERE {{ {body} }}"));
    for word in text.split_inclusive(|c: char| !c.is_alphabetic()) {
        rule += &match word.split_at(1) {
            ("P", rest) if rest.len() == 1 => format!(":p{}{rest}", rng.usize(..4)),
            ("N", rest) if rest.len() == 1 => format!(":n{}{rest}", rng.usize(..6)),
            _ => word.to_owned(),
        };
    }
    rule
}

fn constructed(data: &[Quad], rule: &str) -> Vec<Quad> {
    let (data, rule) = (data.iter().collect::<Dataset>(), SparqlParser::new().parse_query(rule).unwrap());
    let evaluator = QueryEvaluator::new().without_optimizations();
    let Ok(QueryResults::Graph(triples)) = evaluator.prepare(&rule).execute(&data) else { panic!("{rule} fails") };
    triples.map(|triple| triple.unwrap().in_graph(GraphName::DefaultGraph)).collect()
}

/// A federation of mostly mapped members, with the triples that they contribute.
#[derive(Default)]
struct Scene {
    sources: Vec<Arc<dyn Source>>,
    view: Dataset,
    description: String,
}

impl Scene {
    fn add(&mut self, rng: &mut Rng, source: Arc<dyn Source>, data: &[Quad]) {
        if !self.sources.is_empty() && rng.u8(..5) == 0 {
            self.view.extend(data);
            return self.sources.push(source);
        }
        let (texts, keeps): (Vec<_>, _) = ((0..rng.usize(1..8)).map(|_| random_rule(rng)).collect(), rng.u8(..4) == 0);
        self.view.extend(texts.iter().flat_map(|rule| constructed(data, rule)));
        self.view.extend(data.iter().filter(|_| keeps));
        let text = texts.join("\n");
        self.description += &format!("\nmember {}, keeps {keeps}:\n{}", self.sources.len(), text.replace(PROLOGUE, ""));
        let rules = Rule::parse(&text, "random", &QueryParser::new()).unwrap();
        let mapped = Mapped::new(source, Mapping::new(rules).with_unmapped(keeps));
        self.sources.push(if rng.bool() { Arc::new(Skewed::new(mapped, rng)) } else { Arc::new(mapped) });
    }
}

#[derive(Default)]
struct Tally {
    failures: Vec<String>,
    asked: usize,
    answered: usize,
}

impl Tally {
    async fn ask(&mut self, seed: u64, scene: Scene, mut queries: Queries) {
        let engine = Engine::builder().members(members(scene.sources)).strategy(strategy(seed)).build().unwrap();
        for _ in 0..QUERIES_A_WORLD {
            self.asked += 1;
            match check(&engine, &scene.view, &queries.next_query()).await {
                Ok(rows) => self.answered += usize::from(!rows.is_empty()),
                Err(failure) => self.failures.push(format!("seed {seed}: {failure}{}", scene.description)),
            }
        }
    }

    fn conclude(self) {
        let Self { mut failures, asked, answered } = self;
        failures.sort_by_key(String::len);
        let shortest = failures[..failures.len().min(4)].join("\n\n");
        assert!(failures.is_empty(), "{} of {asked} differ:\n{shortest}", failures.len());
        assert!(answered * 3 > asked, "only {answered} of {asked} queries have rows, which tests too little");
    }
}

#[tokio::test]
async fn rules_over_sources_in_process() {
    let mut tally = Tally::default();
    for seed in seeds(20) {
        let (mut rng, mut scene) = (Rng::with_seed(seed), Scene::default());
        let size = [1, 1, 2, 3, 3, 8][rng.usize(..6)];
        for data in World::random(&mut rng, size).members {
            let (memory, endpoint) = (MemorySource::new(data.clone()), TextEndpoint::new(data.clone()));
            let source: Arc<dyn Source> = match rng.u8(..7) {
                0 => Arc::new(memory),
                1 => Arc::new(Skewed::new(memory, &mut rng)),
                2 => Arc::new(Engine::builder().member("inner", memory).build().unwrap()),
                3 => Arc::new(endpoint),
                _ => Arc::new(Skewed::new(endpoint, &mut rng)),
            };
            scene.add(&mut rng, source, &data);
        }
        tally.ask(seed, scene, Queries::new(seed)).await;
    }
    tally.conclude();
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn rules_over_every_interface() {
    let mut tally = Tally::default();
    for seed in seeds(6) {
        let (mut rng, mut scene, mut servers) = (Rng::with_seed(seed), Scene::default(), Vec::<RunningServer>::new());
        let size = rng.usize(1..4);
        for (mut data, interface) in World::random(&mut rng, size).members.into_iter().zip(seed..) {
            // Fragments give IRIs in place of blank nodes.
            let has_blank = |quad: &Quad| quad.subject.is_blank_node() || quad.object.is_blank_node();
            data.retain(|quad| quad.graph_name.is_default_graph() && (interface % 3 == 0 || !has_blank(quad)));
            let engine = Engine::builder().member("data", MemorySource::new(data.clone())).build().unwrap();
            let server = engine.server(ServicePolicy::MembersOnly).spawn().await.unwrap();
            let source: Arc<dyn Source> = match interface % 3 {
                0 => Arc::new(SparqlEndpoint::new(&server.sparql_url()).unwrap()),
                1 => Arc::new(Tpf::new(&server.tpf_url()).unwrap()),
                _ => Arc::new(BrTpf::new(&server.brtpf_url()).unwrap()),
            };
            let source = if rng.bool() { Arc::new(Skewed::new(source, &mut rng)) } else { source };
            scene.add(&mut rng, source, &data);
            servers.push(server);
        }
        tally.ask(seed, scene, Queries::new(seed).without_graphs()).await;
    }
    tally.conclude();
}
