//! A federation on which strategies differ: for the ablation of Heling and Acosta's table 2, and for `fedq bench`.

use std::io::Read;
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use fedbench::{Bench, BenchQuery};
use fedexec::Engine;
use fedplan::Strategy;
use fedplan::strategy::FewestRequests;
use testbed::host::Interface;

use crate::ROUND_TRIP;
use crate::data::{Layout, paths, queries};
use crate::stage::{Stage, members};

const BOOKS: usize = 4000;

/// The books are an endpoint's alone, so the decomposer has a group. The reviews lie on two members, so pruning has
/// a choice.
async fn stage() -> Result<Stage> {
    let mut layout = Layout::Mixed.members(BOOKS);
    let own = layout[3].1.extract_if(.., |quad| quad.subject.to_string().contains("publisher0")).collect();
    layout[2].0 = Interface::Sparql;
    layout.push((Interface::BrTpf, own));
    Stage::new(layout, Duration::ZERO).await
}

pub(crate) fn named(queries: impl Iterator<Item = String>) -> impl Iterator<Item = BenchQuery> {
    queries.zip(1..).map(|(text, number)| BenchQuery::new(format!("q{number}"), text))
}

pub(crate) async fn run() -> Result<()> {
    let stage = &stage().await?;
    let row_by_row = |strategy: Strategy| strategy.with_operator_choice(FewestRequests::default().with_blocks(1, 1));
    let mut bench = Bench::new(named(queries().chain(paths()))).reference(stage.reference()?).round_trip(ROUND_TRIP);
    for (name, strategy) in [
        ("baseline", row_by_row(Strategy::atomic())),
        ("decomposer", row_by_row(Strategy::interface_aware())),
        ("+ pruning", row_by_row(Strategy::pruned())),
        ("+ polymorphic join", Strategy::pruned()),
    ] {
        bench = bench.contender(name, move || {
            anyhow::Ok(Engine::builder().members(members(&stage.sources)?).strategy(strategy.clone()).build()?)
        });
    }
    println!("\n{}", bench.run().await?);
    Ok(())
}

/// Writes the federation file and the queries into a folder, and serves until its input is closed.
pub(crate) async fn publish(folder: &Path) -> Result<()> {
    let stage = stage().await?;
    std::fs::create_dir_all(folder)?;
    for query in named(queries().chain(paths())) {
        std::fs::write(folder.join(format!("{}.rq", query.name)), query.text)?;
    }
    let sources = stage.sources.iter().filter_map(|source| source.split_once('@'));
    let members: String = sources.map(|(kind, url)| format!("[[member]]\nkind = '{kind}'\nurl = '{url}'\n")).collect();
    std::fs::write(folder.join("federation.toml"), members)?;
    std::fs::write(folder.join("reference"), format!("sparql@{}", stage.central))?;
    println!("Serving the members of {}", folder.join("federation.toml").display());
    tokio::task::block_in_place(|| std::io::stdin().read_to_end(&mut Vec::new()))?;
    Ok(())
}
