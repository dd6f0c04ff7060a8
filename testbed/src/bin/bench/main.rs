//! The project's benchmarks. They print Markdown tables; `docs/performance.md` has the method.

#![expect(clippy::print_stdout, reason = "a benchmark's report")]

mod clients;
mod data;
mod federations;
mod large;
mod micro;
mod planning;
mod replicas;
mod scaling;
mod serving;
mod stage;
mod strategies;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::{Parser, ValueEnum};

/// The allocator of the `fedq` command, so that the figures hold for it.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Benchmarks on generated federations, served on loopback.
#[derive(Parser)]
struct Options {
    /// The parts to run [default: all]
    parts: Vec<Part>,

    /// The round trips to try, in milliseconds
    #[arg(long, value_delimiter = ',', default_value = "0,20,100")]
    round_trips: Vec<u64>,

    /// Leave out Comunica, which is otherwise installed from npm
    #[arg(long)]
    without_comunica: bool,

    /// Give up on Comunica after so many seconds a query
    #[arg(long, default_value_t = 10)]
    limit: u64,

    /// The folder for the charts
    #[arg(long, default_value = "target")]
    charts: PathBuf,

    /// Also time this server in the serving part, such as "old/fedq serve"; may be repeated
    #[arg(long, value_name = "COMMAND")]
    server: Vec<String>,

    /// Only serve a federation for `fedq bench`, and write its file and its queries into this folder
    #[arg(long, value_name = "FOLDER")]
    publish: Option<PathBuf>,
    /// Answer one query in this process, for the benchmark that started it
    #[arg(long, hide = true)]
    job: Option<String>,

    /// Serve these sources, likewise
    #[arg(long, hide = true, num_args = 1..)]
    serve: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// Each layout beside a central store and Comunica
    Federations,
    /// Small answers from large members, beside Comunica
    Large,
    /// Ten times the data, and ten times the members
    Scaling,
    /// Parsing and joining beside bare parsing
    Micro,
    /// Planning ten times the patterns
    Planning,
    /// A served federation under a hundred clients
    Serving,
    /// The steps of Heling and Acosta's ablation
    Strategies,
    /// With and without declared replicas
    Replicas,
}

#[tokio::main]
async fn main() -> Result<()> {
    let options = Options::parse();
    if let Some(job) = &options.job {
        return clients::serve_job(job).await;
    }
    if let Some(folder) = &options.publish {
        return strategies::publish(folder).await;
    }
    if !options.serve.is_empty() {
        return serving::serve(&options.serve).await;
    }
    for part in Part::value_variants().iter().filter(|part| options.parts.is_empty() || options.parts.contains(part)) {
        match part {
            Part::Federations => federations::run(&options).await?,
            Part::Large => large::run(&options).await?,
            Part::Scaling => scaling::run().await?,
            Part::Micro => micro::run().await?,
            Part::Planning => planning::run().await?,
            Part::Serving => serving::run(&options).await?,
            Part::Strategies => strategies::run().await?,
            Part::Replicas => replicas::run().await?,
        }
    }
    Ok(())
}

/// The round trip of the parts that try only one.
const ROUND_TRIP: Duration = Duration::from_millis(20);

fn print_header(columns: &[&str]) {
    println!("\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let logarithms: Vec<f64> = values.into_iter().map(f64::ln).collect();
    (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()
}
