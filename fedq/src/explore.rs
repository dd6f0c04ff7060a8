//! `fedq explore`.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use fedcore::Context;
use fedexec::Engine;
use fedsource::explore::{Exploration, Explorer};

use crate::args::{EngineArgs, SourceArgs, check_outputs, units};
use crate::outcome::{Completeness, Failure, Outcome};
use crate::output::{Progress, Stdout};

const EXAMPLES: &str = "\
Examples:
  fedq explore genes.csv https://example.org/sparql
  fedq explore --federation federation.toml --output map.html";

/// Show each source's classes and predicates, and the links between sources
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    sources: SourceArgs,

    /// The form of the map [default: the one that --output's extension names, or else table]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    format: Option<Format>,

    /// Write the map to this file
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Read at most so many triples from a remote member that cannot count
    #[arg(long, value_name = "TRIPLES", value_parser = units::count, default_value_t = 20_000)]
    budget: usize,

    #[command(flatten)]
    engine: EngineArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Json,
    /// VoID in Turtle
    Void,
    /// One page, with a drawing
    Html,
}

pub(crate) async fn run(args: Args) -> Outcome {
    let config = args.sources.config()?;
    check_outputs(args.sources.files(&config), &args.output)?;
    let (engine, context) = (args.engine.builder(&config)?.build()?, Context::default());
    let map = explore(&engine, Explorer::default().with_budget(args.budget as u64), &args.engine, &context).await?;
    let named = match args.output.as_ref().and_then(|path| path.extension()?.to_str()) {
        Some("html" | "htm") => Format::Html,
        Some("json") => Format::Json,
        Some("ttl") => Format::Void,
        _ => Format::Table,
    };
    let text = match args.format.unwrap_or(named) {
        Format::Table => map.to_string(),
        Format::Json => map.to_json() + "\n",
        Format::Void => map.to_void(),
        Format::Html => map.to_html(),
    };
    if let Some(path) = &args.output {
        tokio::fs::write(path, text)
            .await
            .map_err(|error| Failure::Run(format!("cannot write {}: {error}", path.display())))?;
    } else {
        let mut out = Stdout::new();
        out.write_all(text.as_bytes()).and_then(|()| out.flush())?;
    }
    Ok(Completeness::announce(&context.report()))
}

pub(crate) async fn explore(
    engine: &Engine,
    explorer: Explorer,
    settings: &EngineArgs,
    context: &Context,
) -> Outcome<Exploration> {
    let mut progress = Progress::new(context.clone());
    let mut work =
        std::pin::pin!(explorer.skipping_failures(settings.is_partial()).explore(engine.federation(), context));
    let made = progress.during(tokio::time::timeout(settings.timeout.unwrap_or(Duration::MAX), &mut work)).await;
    progress.clear();
    Ok(made.map_err(|_| crate::summarize::timed_out("map", context))?.map_err(fedexec::Error::from)?)
}
