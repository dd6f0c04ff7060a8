//! What ten times the data, and ten times the members, cost.

use anyhow::{Result, ensure};

use crate::clients::{Client, Measure};
use crate::data::{Layout, queries};
use crate::stage::Stage;
use crate::{ROUND_TRIP, print_header};

pub(crate) async fn run() -> Result<()> {
    print_header(&["Growth", "Time (ms)", "Factor", "Worst query's factor", "Peak MB", "Factor"]);
    let growths = [
        ("sharded, 20,000 → 200,000 books", [(Layout::Sharded, 20_000), (Layout::Sharded, 200_000)]),
        ("20 → 200 members, 500 books each", [(Layout::Members(20), 10_000), (Layout::Members(200), 100_000)]),
    ];
    for (name, [small, large]) in growths {
        let (small, large) = (measure(small).await?, measure(large).await?);
        let [before, after] = [&small, &large].map(|all| all.iter().map(|measure| measure.seconds * 1e3).sum::<f64>());
        let [low, high] =
            [&small, &large].map(|all| all.iter().map(|measure| measure.peak_bytes).max().unwrap_or(0) as f64 / 1e6);
        let worst = small.iter().zip(&large).map(|(small, large)| large.seconds / small.seconds).fold(0.0, f64::max);
        println!(
            "| {name} | {before:.0} → {after:.0} | {:.1} | {worst:.1} | {low:.0} → {high:.0} | {:.1} |",
            after / before,
            high / low
        );
    }
    Ok(())
}

async fn measure((layout, books): (Layout, usize)) -> Result<Vec<Measure>> {
    let stage = Stage::new(layout.members(books), ROUND_TRIP).await?;
    let (central, client) =
        (Client::Central(stage.central.clone()), Client::Federated { sources: stage.sources.clone(), summary: None });
    let checked = |query: String| {
        let measure = client.measure(&stage, &query)?;
        ensure!(measure.digest == central.measure(&stage, &query)?.digest, "wrong answer to {query}");
        Ok(measure)
    };
    queries().map(checked).collect()
}
