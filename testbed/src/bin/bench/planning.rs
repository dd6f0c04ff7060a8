//! How the time to plan a query grows with its patterns.

use std::time::Instant;

use anyhow::Result;
use fedexec::Engine;
use fedsource::MemorySource;
use oxrdf::{GraphName, NamedNode, Quad};

use crate::print_header;

const PATTERNS: [usize; 2] = [200, 2000];
const RUNS: usize = 5;

pub(crate) async fn run() -> Result<()> {
    print_header(&["Planning a star", "200 patterns (ms)", "2,000 patterns (ms)", "Factor"]);
    for (name, members) in [("One member", 1), ("Three members that share the subject", 3)] {
        let (small, large) = (seconds(PATTERNS[0], members).await?, seconds(PATTERNS[1], members).await?);
        println!("| {name} | {:.1} | {:.0} | {:.1} |", small * 1e3, large * 1e3, large / small);
    }
    Ok(())
}

/// The shortest time to parse, select and plan.
async fn seconds(patterns: usize, members: usize) -> Result<f64> {
    let name = |text: String| NamedNode::new_unchecked(format!("urn:{text}"));
    let mut builder = Engine::builder();
    for member in 0..members {
        let quad = |number| {
            Quad::new(name("s".into()), name(format!("p{number}")), name(format!("o{member}")), GraphName::DefaultGraph)
        };
        builder = builder.member(format!("m{member}"), MemorySource::new((0..patterns).map(quad)));
    }
    let engine = builder.build()?;
    let star: String = (0..patterns).map(|number| format!("?s <urn:p{number}> ?o{number} . ")).collect();
    let mut best = f64::INFINITY;
    for _ in 0..RUNS {
        let start = Instant::now();
        engine.explain(format!("SELECT * {{ {star} }}")).await?;
        best = best.min(start.elapsed().as_secs_f64());
    }
    Ok(best)
}
