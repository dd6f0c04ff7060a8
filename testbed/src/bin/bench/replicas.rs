//! Ten members with replicated fragments, with and without declaring them.

use anyhow::{Result, ensure};
use fastrand::Rng;
use fedbench::{Bench, Measurement};
use fedcore::Fragment;
use fedexec::Engine;
use oxrdf::{NamedNode, Quad, Variable};
use spargebra::term::TriplePattern;
use testbed::host::Interface;

use crate::ROUND_TRIP;
use crate::data::{Layout, VOCABULARY, queries};
use crate::stage::{Stage, members};
use crate::strategies::named;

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

    let (stage, holdings) = (&stage, &holdings);
    let mut bench = Bench::new(named(queries())).reference(stage.reference()?);
    for (name, is_declared) in [("undeclared", false), ("declared (Fedra)", true)] {
        bench = bench.contender(name, move || {
            let fragments = holdings.iter().map(|held| held.iter().filter(|_| is_declared).map(fragment));
            let members =
                members(&stage.sources)?.into_iter().zip(fragments).map(|(member, held)| member.with_fragments(held));
            anyhow::Ok(Engine::builder().members(members).build()?)
        });
    }
    let results = bench.run().await?;
    println!("\n{results}");
    ensure!(results.measurements.iter().all(Measurement::is_right), "an answer is wrong");
    Ok(())
}

fn fragment(property: &NamedNode) -> Fragment {
    let [subject, object] = ["s", "o"].map(|name| Variable::new_unchecked(name).into());
    Fragment::new(
        "http://library.example/sparql",
        TriplePattern { subject, predicate: property.clone().into(), object },
    )
}
