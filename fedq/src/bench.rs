//! `fedq bench`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use fedbench::{Bench, BenchError, BenchQuery, BenchResults};
use fedexec::Engine;
use fedplan::Strategy;
use fedsource::config::FederationConfig;

use crate::args::{EngineArgs, SourceArgs, strategies, units};
use crate::outcome::{Completeness, Failure, Outcome};
use crate::output::Stdout;

const EXAMPLES: &str = "\
Examples:
  fedq bench --federation federation.toml --queries queries --reference all.nt
  fedq bench a.ttl b.ttl --queries queries --strategy adaptive --strategy fedx --format csv";

/// Measure strategies on a federation, and check their answers
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    sources: SourceArgs,
    /// A folder of .rq or .sparql files
    #[arg(long, value_name = "FOLDER")]
    queries: PathBuf,
    /// A strategy to measure; may be repeated [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',', ignore_case = true, value_parser = strategies())]
    strategy: Vec<Strategy>,
    /// A source with all the data, whose answers are the right ones; may be repeated
    #[arg(long, value_name = "SOURCE")]
    reference: Vec<String>,
    /// How often each strategy runs each query; the median run is reported
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = units::count)]
    runs: usize,
    /// Make each request wait so much longer
    #[arg(long, value_name = "MILLISECONDS", default_value_t = 0)]
    round_trip: u64,
    /// The form of the result
    #[arg(long, default_value = "table", ignore_case = true)]
    format: Format,
    /// Write charts of the times and of the answers over time into this folder
    #[arg(long, value_name = "FOLDER")]
    charts: Option<PathBuf>,
    #[command(flatten)]
    engine: EngineArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

pub(crate) async fn run(args: Args) -> Outcome {
    let config = args.sources.config()?;
    if config.reads_standard_input() {
        return Err(Failure::input("each run reads the members anew, so none can be standard input"));
    }
    let queries = BenchQuery::from_folder(&args.queries).map_err(Failure::input)?;
    let parser = args.engine.parser(&config)?;
    for query in &queries {
        parser.parse(&query.text).map_err(|error| Failure::input(format_args!("query {}: {error}", query.name)))?;
    }
    let mut bench = Bench::new(queries).runs(args.runs).round_trip(Duration::from_millis(args.round_trip));
    bench = args.engine.timeout.into_iter().fold(bench, Bench::timeout);
    if !args.reference.is_empty() {
        let mut sources = FederationConfig::default().with_http(config.http().clone());
        args.reference.iter().try_for_each(|source| sources.add_source(source)).map_err(Failure::input)?;
        let members = fedexec::open_members(&sources).map_err(Failure::input)?;
        bench = bench.reference(Engine::builder().members(members).parser(parser).build()?);
    }
    let args = &args;
    for strategy in if args.strategy.is_empty() { Strategy::all() } else { args.strategy.clone() } {
        // The sources are made anew, so that no run knows anything about the servers.
        bench = bench.contender(strategy.name(), move || -> Outcome<Engine> {
            Ok(args.engine.builder(&args.sources.config()?)?.strategy(strategy.clone()).build()?)
        });
    }
    let results = bench.run().await.map_err(|error| match error {
        BenchError::Reference { .. } => Failure::Run(error.to_string()),
        other => Failure::input(other),
    })?;
    let mut out = Stdout::new();
    match args.format {
        Format::Table => write!(out, "{results}")?,
        Format::Csv => results.write_csv(&mut out)?,
        Format::Json => write!(out, "{}", results.to_json())?,
    }
    out.flush()?;
    if let Some(folder) = &args.charts {
        write_charts(&results, folder)
            .await
            .map_err(|error| Failure::Run(format!("cannot write into {}: {error}", folder.display())))?;
    }
    let are_right = results.measurements.iter().all(fedbench::Measurement::is_right);
    Ok(if are_right { Completeness::Complete } else { Completeness::PossiblyIncomplete })
}

async fn write_charts(results: &BenchResults, folder: &Path) -> std::io::Result<()> {
    tokio::fs::create_dir_all(folder).await?;
    tokio::fs::write(folder.join("times.svg"), results.time_chart()).await?;
    for (query, chart) in results.answer_charts() {
        tokio::fs::write(folder.join(format!("answers-{query}.svg")), chart).await?;
    }
    Ok(())
}
