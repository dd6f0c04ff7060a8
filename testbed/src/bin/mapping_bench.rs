//! Times the planning of a chain of patterns with ten rules each, on ten mapped members.
//!
//! `cargo run --release -p testbed --bin mapping_bench`

#![expect(clippy::print_stdout, reason = "a benchmark's report")]

use std::error::Error;
use std::time::{Duration, Instant};

use fedcore::sparql::QueryParser;
use fedcore::{Context, Federation, Member, Subquery};
use fedexec::{Engine, Mapped};
use fedplan::mapping::{Mapping, Rule};
use fedplan::{LogicalPlan, Planner, PreparedQuery};
use fedsource::{MemorySource, ProbeSelector, SelectionRequest, SourceSelector};
use oxrdf::{GraphName, NamedNode, Quad};
use spargebra::Query;

const MEMBERS: usize = 10;
const RULES: usize = 10;
/// More than a probe brings back, so that planning cannot answer the query.
const TRIPLES_A_RULE: usize = 200;
const RUNS: usize = 21;

type Outcome<T> = Result<T, Box<dyn Error>>;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome<()> {
    println!("patterns  select and plan  rewrite and plan inside all members");
    for patterns in [5, 10, 20] {
        let (mapping, data) = (mapping(patterns)?, data(patterns));
        let mapped = |n| Member::new(format!("m{n}"), Mapped::new(data.clone(), mapping.clone()));
        let engine = Engine::builder().members((0..MEMBERS).map(mapped)).build()?;
        let chain: String = (0..patterns).map(|n| format!("?v{n} <urn:p{n}> ?v{} . ", n + 1)).collect();
        let query = QueryParser::new().parse(&format!("SELECT * {{ {chain} }}"))?;
        let (mut outside, mut inside) = (Vec::new(), Vec::new());
        for _ in 0..RUNS {
            outside.push(plan(engine.federation(), &query).await?);
            inside.push(plan_inside(&mapping, &data, &query).await?);
        }
        println!("{patterns:8}  {:12.1} ms  {:12.1} ms", median(outside), median(inside));
    }
    Ok(())
}

fn mapping(patterns: usize) -> Outcome<Mapping> {
    let rule = |n| format!("CONSTRUCT {{ ?s <urn:p{}> ?o }} WHERE {{ ?s <urn:q{n}> ?o }}", n / RULES);
    let text: String = (0..patterns * RULES).map(rule).collect();
    Ok(Mapping::new(Rule::parse(&text, "generated", &QueryParser::new())?))
}

fn data(patterns: usize) -> MemorySource {
    let name = |kind: &str, n: usize| NamedNode::new_unchecked(format!("urn:{kind}{n}"));
    let quad = |rule, n| Quad::new(name("n", n), name("q", rule), name("n", n + 1), GraphName::DefaultGraph);
    MemorySource::new((0..patterns * RULES).flat_map(|rule| (0..TRIPLES_A_RULE).map(move |n| quad(rule, n))))
}

async fn plan(federation: &Federation, query: &Query) -> Outcome<Duration> {
    let (start, context) = (Instant::now(), Context::default());
    let prepared = PreparedQuery::new(query);
    let logical = LogicalPlan::new(&prepared);
    let selection =
        ProbeSelector::default().select(&SelectionRequest::new(federation, &logical.bgps(), &context)).await?;
    std::hint::black_box(Planner::new(federation, &selection).plan(&logical));
    Ok(start.elapsed())
}

/// What the members do when each is asked for each pattern.
async fn plan_inside(mapping: &Mapping, data: &MemorySource, query: &Query) -> Outcome<Duration> {
    let own = Federation::new([Member::new("own", data.clone())])?;
    let quads = LogicalPlan::new(&PreparedQuery::new(query)).bgps().concat();
    let start = Instant::now();
    for quad in quads.iter().cycle().take(MEMBERS * quads.len()) {
        let subquery = mapping.rewrite(&Subquery::from_quads(std::slice::from_ref(quad))).ok_or("no rewrite")?;
        plan(&own, &Query::Select { dataset: None, pattern: subquery.pattern, base_iri: None }).await?;
    }
    Ok(start.elapsed())
}

fn median(mut times: Vec<Duration>) -> f64 {
    times.sort();
    times[times.len() / 2].as_secs_f64() * 1000.0
}
