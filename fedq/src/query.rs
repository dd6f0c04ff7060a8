//! `fedq query`.

use std::path::PathBuf;

use fedcore::Context;
use fedexec::{Answer, Engine, QueryRequest};
use futures::{FutureExt, Stream, TryStreamExt};

use crate::args::{EngineArgs, QueryArgs, SourceArgs, StrategyArg, check_outputs};
use crate::outcome::{Completeness, Failure, Outcome};
use crate::output::{FormatArgs, Layout, Progress, Sink, StatsFile, TraceFile};

const EXAMPLES: &str = "\
Examples:
  fedq query books.ttl towns.nt.gz --query 'SELECT * { ?s ?p ?o } LIMIT 10'
  fedq query sparql@https://query.wikidata.org/sparql tpf@https://fragments.dbpedia.org/2016-04/en --file q.rq
  fedq query --federation federation.toml --format csv --timeout 60 < q.rq > answer.csv";

/// Answer a SPARQL query over all sources
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    sources: SourceArgs,

    #[command(flatten)]
    query: QueryArgs,

    #[command(flatten)]
    format: FormatArgs,

    /// Write requests, rows, bytes, retries and time for each member
    #[arg(long, value_name = "FILE.json", help_heading = "Output")]
    stats: Option<PathBuf>,

    /// Write the requests to members and their answers, without credentials
    #[arg(long, value_name = "FILE.har", help_heading = "Output")]
    trace: Option<PathBuf>,

    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    planning: StrategyArg,
}

pub(crate) async fn run(args: Args) -> Outcome {
    let (config, query) = args.sources.config_and_query(&args.query, &args.engine)?;
    let inputs = args.sources.files(&config).chain(args.query.file.as_deref()).chain(args.engine.summary.as_deref());
    check_outputs(inputs, args.stats.iter().chain(&args.trace))?;
    let layout = args.format.layout(&query)?;
    let engine = args.engine.builder(&config)?.strategy(args.planning.strategy.clone()).build()?;
    let stats = args.stats.map(StatsFile::create).transpose()?;
    let trace = args.trace.map(TraceFile::create).transpose()?;

    let context = Context::new(trace.iter().map(TraceFile::observer).collect());
    let mut request = QueryRequest::new(query).with_context(context.clone());
    if let Some(timeout) = args.engine.timeout {
        request = request.with_timeout(timeout);
    }
    let mut progress = Progress::new(context.clone());
    let printed = print(&engine, request, layout, &mut progress).await;
    progress.clear();
    // Freeing a large file's index would only delay the exit.
    std::mem::forget(engine);

    let report = context.report();
    let saved = stats.map_or(Ok(()), |stats| stats.write(&report, printed.as_ref().err()));
    let saved = saved.and(TraceFile::finish(trace).await);
    if matches!(printed, Err(Failure::ClosedPipe)) && !report.is_complete() {
        return saved.map(|()| Completeness::announce(&report));
    }
    printed.and(saved)?;
    progress.close();
    Ok(Completeness::announce(&report))
}

async fn print(engine: &Engine, request: QueryRequest, layout: Layout, progress: &mut Progress) -> Outcome<()> {
    match progress.during(engine.query(request)).await? {
        Answer::Boolean(verdict) => Ok(layout.print_boolean(verdict.value)?),
        Answer::Solutions(rows) => {
            let variables = rows.variables().to_vec();
            copy(rows, || layout.sink(&variables), |sink, row| sink.row(row.values()), progress).await
        }
        Answer::Triples(triples) => copy(triples, || layout.graph_sink(), Sink::triple, progress).await,
    }
}

/// Prints nothing if the answer fails before its first item, and marks the output if it fails later.
async fn copy<T>(
    mut items: impl Stream<Item = Result<T, fedexec::Error>> + Unpin,
    open: impl FnOnce() -> std::io::Result<Sink>,
    write: impl Fn(&mut Sink, T) -> std::io::Result<()>,
    progress: &mut Progress,
) -> Outcome<()> {
    let mut next = progress.during(items.try_next()).await?;
    let mut sink = open()?;
    let copied = async {
        while let Some(item) = next {
            write(&mut sink, item)?;
            next = if let Some(ready) = items.try_next().now_or_never() {
                ready?
            } else {
                sink.flush()?;
                progress.during(items.try_next()).await?
            };
        }
        Ok(())
    };
    let copied: Outcome<()> = copied.await;
    progress.clear();
    let ended = if copied.is_ok() { sink.finish() } else { sink.abandon() };
    copied.and(ended.map_err(Failure::from))
}
