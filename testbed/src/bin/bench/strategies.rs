//! The ablation of Heling and Acosta's table 2, with Macina's strategy and the default beside it.

use std::time::Instant;

use anyhow::Result;
use fedexec::Engine;
use fedplan::Strategy;
use fedplan::strategy::FewestRequests;
use futures::TryStreamExt;
use testbed::host::Interface;

use crate::data::{Layout, paths, queries};
use crate::stage::{Stage, members};
use crate::{Options, ROUND_TRIP, chart, print_header};

const BOOKS: usize = 4000;
/// The query whose answers over time are scored and drawn: the chain.
const TRACED: usize = 1;

#[derive(Default)]
struct Totals {
    seconds: f64,
    /// For each query.
    requests: Vec<u64>,
    answers: usize,
    densities: Vec<f64>,
    cost: usize,
    /// The time of each answer of the traced query, and of its end.
    trace: (Vec<f64>, f64),
}

pub(crate) async fn run(options: &Options) -> Result<()> {
    // The books are an endpoint's alone, so the decomposer has a group. The reviews lie on two
    // members, so pruning has a choice.
    let mut layout = Layout::Mixed.members(BOOKS);
    let own = layout[3].1.extract_if(.., |quad| quad.subject.to_string().contains("publisher0")).collect();
    layout[2].0 = Interface::Sparql;
    layout.push((Interface::BrTpf, own));
    let stage = Stage::new(layout, ROUND_TRIP).await?;

    let row_by_row = |strategy: Strategy| strategy.with_operator_choice(FewestRequests::default().with_blocks(1, 1));
    let contenders = [
        ("baseline", row_by_row(Strategy::atomic())),
        ("decomposer", row_by_row(Strategy::interface_aware())),
        ("+ pruning", row_by_row(Strategy::pruned())),
        ("+ polymorphic join", Strategy::pruned()),
        ("interface-aware", Strategy::interface_aware()),
        ("hybrid", Strategy::hybrid()),
        ("adaptive", Strategy::adaptive()),
    ];
    let mut all = Vec::new();
    for (name, strategy) in contenders {
        all.push((name, measure(&stage, &strategy).await?));
    }

    let t = all.iter().map(|(_, totals)| totals.trace.1).fold(0.0, f64::max);
    let k = all.iter().map(|(_, totals)| totals.trace.0.len()).min().unwrap_or(0);
    let (dief_t, dief_k) = (format!("dief@t ({t:.2} s)"), format!("dief@k ({k})"));
    print_header(&["Strategy", "Time (s)", "Requests", "By query", "Answers", "Density", "Cost", &dief_t, &dief_k]);
    for (name, Totals { seconds, requests, answers, densities, cost, trace: (times, _) }) in &all {
        let density = densities.iter().sum::<f64>() / densities.len() as f64;
        let until_k = k.checked_sub(1).map_or(0.0, |last| area(times, times[last]));
        let by_query = requests.iter().map(u64::to_string).collect::<Vec<_>>().join(", ");
        let requests: u64 = requests.iter().sum();
        println!(
            "| {name} | {seconds:.2} | {requests} | {by_query} | {answers} | {density:.2} | {cost} | {:.0} | {until_k:.2} |",
            area(times, t)
        );
    }
    let lines: Vec<_> = all.iter().map(|(name, totals)| (*name, totals.trace.0.as_slice())).collect();
    Ok(std::fs::write(options.charts.join("answers-over-time.svg"), chart::steps("Answers over time", &lines, t))?)
}

/// Diefficiency (Acosta, Vidal and Sure-Vetter): the area under the count of answers until `end`.
fn area(times: &[f64], end: f64) -> f64 {
    times.iter().map(|time| (end - time).max(0.0)).sum()
}

async fn measure(stage: &Stage, strategy: &Strategy) -> Result<Totals> {
    let cold = || anyhow::Ok(Engine::builder().members(members(&stage.sources)?).strategy(strategy.clone()).build()?);
    let mut totals = Totals::default();
    for (number, query) in queries().chain(paths()).enumerate() {
        for bgp in cold()?.explain(&query).await?.decompositions() {
            totals.densities.push(bgp.density);
            totals.cost += bgp.cost;
        }
        let (engine, start) = (cold()?, Instant::now());
        let mut rows = engine.select(&query).await?;
        let times: Vec<f64> = (&mut rows).map_ok(|_| start.elapsed().as_secs_f64()).try_collect().await?;
        let seconds = start.elapsed().as_secs_f64();
        totals.seconds += seconds;
        totals.requests.push(rows.report().requests());
        totals.answers += times.len();
        if number == TRACED {
            totals.trace = (times, seconds);
        }
    }
    Ok(totals)
}
