//! Ten members with replicated fragments, with and without declaring them.

use std::time::Instant;

use anyhow::{Result, ensure};
use fastrand::Rng;
use fedcore::Fragment;
use fedexec::Engine;
use futures::TryStreamExt;
use oxrdf::{NamedNode, Quad, Variable};
use spargebra::term::TriplePattern;
use testbed::host::Interface;

use crate::data::{Layout, VOCABULARY, queries};
use crate::stage::{Stage, members};
use crate::{ROUND_TRIP, print_header};

const BOOKS: usize = 10_000;
const MEMBERS: usize = 10;
const PROPERTIES: [&str; 8] = ["name", "country", "bornIn", "title", "year", "author", "stars", "of"];

pub(crate) async fn run() -> Result<()> {
    let library: Vec<Quad> = Layout::Vertical.members(BOOKS).into_iter().flat_map(|(_, quads)| quads).collect();
    let mut rng = Rng::with_seed(1);
    // One property in turn, so that each has a home, and three or so by chance.
    let holding = |member: usize| {
        let held = (0..PROPERTIES.len()).filter(|&property| property == member % PROPERTIES.len() || rng.u8(..8) < 3);
        held.map(|property| NamedNode::new_unchecked(format!("{VOCABULARY}{}", PROPERTIES[property]))).collect()
    };
    let holdings: Vec<Vec<NamedNode>> = (0..MEMBERS).map(holding).collect();
    let copy = |held: &Vec<NamedNode>| library.iter().filter(|quad| held.contains(&quad.predicate)).cloned().collect();
    let stage = Stage::new(holdings.iter().map(|held| (Interface::Sparql, copy(held))).collect(), ROUND_TRIP).await?;

    print_header(&["Fragments", "Selected sources", "Rows transferred", "Requests", "Time (s)", "Answers"]);
    let mut expected = None;
    for (name, is_declared) in [("undeclared", false), ("declared (Fedra)", true)] {
        let cold = || {
            let fragments = holdings.iter().map(|held| held.iter().filter(|_| is_declared).map(fragment));
            let members =
                members(&stage.sources)?.into_iter().zip(fragments).map(|(member, held)| member.with_fragments(held));
            anyhow::Ok(Engine::builder().members(members).build()?)
        };
        let (mut selected, mut transferred, mut requests, mut seconds, mut answers) = (0, 0, 0, 0.0, 0);
        for query in queries() {
            for part in cold()?.explain(&query).await?.decompositions().iter().flat_map(|bgp| &bgp.decomposition.parts)
            {
                selected += part.patterns.len() * part.members.len();
            }
            let (engine, start) = (cold()?, Instant::now());
            let mut rows = engine.select(&query).await?;
            answers += (&mut rows).try_collect::<Vec<_>>().await?.len();
            seconds += start.elapsed().as_secs_f64();
            transferred += rows.report().members.iter().map(|member| member.rows).sum::<u64>();
            requests += rows.report().requests();
        }
        ensure!(*expected.get_or_insert(answers) == answers, "declaring the replicas changed the answers");
        println!("| {name} | {selected} | {transferred} | {requests} | {seconds:.2} | {answers} |");
    }
    Ok(())
}

fn fragment(property: &NamedNode) -> Fragment {
    let [subject, object] = ["s", "o"].map(|name| Variable::new_unchecked(name).into());
    Fragment::new(
        "http://library.example/sparql",
        TriplePattern { subject, predicate: property.clone().into(), object },
    )
}
