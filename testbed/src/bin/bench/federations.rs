//! Each layout at each round trip, beside a central store and Comunica.

use std::time::Duration;

use anyhow::{Result, ensure};
use fedbench::chart;
use fedcore::{Context, Federation};
use fedsource::Summarizer;

use crate::clients::{Client, Comunica, Measure};
use crate::data::{Layout, queries};
use crate::stage::{Stage, members};
use crate::{Options, ROUND_TRIP, geometric_mean, print_header};

const BOOKS: usize = 10_000;
const LAYOUTS: [Layout; 6] =
    [Layout::Vertical, Layout::Sharded, Layout::Mirrored, Layout::Mixed, Layout::Members(20), Layout::Members(200)];
const ENGINES: [&str; 4] = ["central", "fedq", "fedq with a summary", "Comunica"];

pub(crate) async fn run(options: &Options) -> Result<()> {
    print_header(&[
        "Layout",
        "Round trip",
        "Engine",
        "Right",
        "Time (ms)",
        "× central",
        "First row (ms)",
        "Requests",
        "kB",
        "Peak MB",
    ]);
    let summary = options.charts.join("bench-summary.json");
    let (limit, mut bars) = (Duration::from_secs(options.limit), Vec::new());
    for layout in LAYOUTS {
        let (stage, mut comunica) = (Stage::new(layout.members(BOOKS), Duration::ZERO).await?, Comunica::default());
        let federation = Federation::new(members(&stage.sources)?)?;
        std::fs::write(&summary, Summarizer::default().summarize(&federation, &Context::default()).await?.to_json())?;
        let federated = |summary| Client::Federated { sources: stage.sources.clone(), summary };
        let clients = [Client::Central(stage.central.clone()), federated(None), federated(Some(summary.clone()))];
        for round_trip in options.round_trips.iter().map(|&millis| Duration::from_millis(millis)) {
            stage.link.set_round_trip(round_trip);
            // For each engine and query, the measure and the central store's, if the answer is right.
            let mut results: [Vec<Option<(Measure, Measure)>>; 4] = Default::default();
            for query in queries() {
                let ours = clients.iter().map(|client| client.measure(&stage, &query)).collect::<Result<Vec<_>>>()?;
                ensure!(ours[0].requests == 1, "the central store took more than one request for {query}");
                ensure!(ours.iter().all(|measure| measure.digest == ours[0].digest), "wrong answer to {query}");
                results.iter_mut().zip(&ours).for_each(|(all, measure)| all.push(Some((*measure, ours[0]))));
                if !options.without_comunica {
                    let theirs = comunica.measure(&stage, &query, limit)?;
                    results[3]
                        .push(theirs.filter(|theirs| theirs.rows == ours[0].rows).map(|theirs| (theirs, ours[0])));
                }
            }
            let setting = format!("{} | {} ms", layout.name(), round_trip.as_millis());
            let rows = ENGINES.iter().zip(&results).filter(|(_, results)| !results.is_empty());
            let ratios: Vec<_> = rows.map(|(engine, results)| print_row(&setting, engine, results)).collect();
            if round_trip == ROUND_TRIP {
                bars.push((layout.name(), ratios[1..].to_vec()));
            }
        }
    }
    std::fs::remove_file(summary)?;
    let title = "Time as a multiple of one central server's, at a round trip of 20 ms";
    Ok(std::fs::write(options.charts.join("benchmark.svg"), chart::bars(title, &ENGINES[1..], &bars))?)
}

/// Prints geometric means over the queries that were answered rightly, and gives the chart's bar.
fn print_row(setting: &str, engine: &str, results: &[Option<(Measure, Measure)>]) -> chart::Bar {
    let right: Vec<&(Measure, Measure)> = results.iter().flatten().collect();
    let score = format!("{}/{}", right.len(), results.len());
    if right.is_empty() {
        println!("| {setting} | {engine} | {score} | | | | | | |");
        return chart::Bar { value: None, label: "no right answer in time".into() };
    }
    let mean = |of: fn(&Measure) -> f64| geometric_mean(right.iter().map(|(measure, _)| of(measure)));
    let ratio = geometric_mean(right.iter().map(|(measure, central)| measure.seconds / central.seconds));
    println!(
        "| {setting} | {engine} | {score} | {:.0} | {ratio:.1} | {:.0} | {:.0} | {:.0} | {} |",
        mean(|measure| measure.seconds) * 1e3,
        mean(|measure| measure.first_row) * 1e3,
        mean(|measure| measure.requests as f64),
        mean(|measure| measure.bytes as f64) / 1e3,
        right.iter().map(|(measure, _)| measure.peak_bytes).max().unwrap_or(0) / 1_000_000,
    );
    let note = if right.len() < results.len() { format!(" (on the {score} that it got right)") } else { String::new() };
    chart::Bar { value: Some(ratio), label: format!("{ratio:.1}{note}") }
}
