//! `fedq summarize`.

use std::path::PathBuf;
use std::time::Duration;

use fedcore::Context;
use fedsource::Summarizer;

use crate::args::{EngineArgs, SourceArgs, StrategyArg, check_outputs, units};
use crate::outcome::{Completeness, Failure, Outcome};
use crate::output::Progress;

const EXAMPLES: &str = "\
Examples:
  fedq summarize --federation federation.toml --output summary.json --lifetime 86400
  fedq query --federation federation.toml --summary summary.json --file q.rq";

/// Record what each source holds, so that queries need no probe
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    sources: SourceArgs,

    /// Where to write the summary
    #[arg(long, value_name = "FILE")]
    output: PathBuf,

    /// Stop using the summary after this time [default: never]
    #[arg(long, value_name = "SECONDS", value_parser = units::seconds)]
    lifetime: Option<Duration>,

    /// Read at most so many triples from a member; a larger one without SPARQL is probed as usual
    #[arg(long, value_name = "TRIPLES", value_parser = units::count, default_value_t = 200_000)]
    budget: usize,

    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    planning: StrategyArg,
}

pub(crate) async fn run(args: Args) -> Outcome {
    let config = args.sources.config()?;
    check_outputs(args.sources.files(&config), [&args.output])?;
    let engine = args.engine.builder(&config)?.strategy(args.planning.strategy.clone()).build()?;
    let unwritable = |error: std::io::Error| format!("cannot write {}: {error}", args.output.display());
    // The old summary stays whole until the new one is; and a bad path is told before the work.
    let mut draft = args.output.clone().into_os_string();
    draft.push(".part");
    tokio::fs::write(&draft, "").await.map_err(|error| Failure::Input(unwritable(error)))?;
    tokio::fs::remove_file(&draft).await.map_err(|error| Failure::Input(unwritable(error)))?;

    let summarizer = Summarizer::default().with_budget(args.budget as u64).skipping_failures(args.engine.is_partial());
    let context = Context::default();
    let mut progress = Progress::new(context.clone());
    let mut work = std::pin::pin!(summarizer.summarize(engine.federation(), &context));
    let made = progress.during(tokio::time::timeout(args.engine.timeout.unwrap_or(Duration::MAX), &mut work)).await;
    progress.clear();
    let mut summary = made.map_err(|_| timed_out("summary", &context))?.map_err(fedexec::Error::from)?;
    if let Some(lifetime) = args.lifetime {
        summary = summary.with_lifetime(lifetime);
    }
    tokio::fs::write(&draft, summary.to_json()).await.map_err(|error| Failure::Run(unwritable(error)))?;
    tokio::fs::rename(&draft, &args.output).await.map_err(|error| Failure::Run(unwritable(error)))?;
    Ok(Completeness::announce(&context.report()))
}

pub(crate) fn timed_out(product: &str, context: &Context) -> Failure {
    let members = context.report().members;
    let pending: Vec<String> =
        members.iter().filter(|member| member.pending > 0).map(|member| member.label()).collect();
    Failure::Run(format!("no {product} in the time allowed; still waiting for {}", pending.join(", ")))
}
