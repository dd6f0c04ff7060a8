//! `fedq explain`.

use std::io::{self, Write};

use fedcore::Context;
use fedcore::sparql::QueryWriter;
use fedexec::{Engine, QueryRequest};

use crate::args::{EngineArgs, QueryArgs, SourceArgs, StrategyArg};
use crate::outcome::{Completeness, Failure, Outcome};
use crate::output::{Progress, Stdout};

const EXAMPLES: &str = "\
Examples:
  fedq explain --federation federation.toml --file q.rq --strategy hybrid --analyze
  fedq explain --federation federation.toml --file q.rq --format dot | dot -Tsvg > plan.svg";

/// Show the sources, the decompositions and the plan of a query
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    sources: SourceArgs,

    #[command(flatten)]
    query: QueryArgs,

    /// How to show it
    #[arg(long, default_value = "text", ignore_case = true, help_heading = "Output")]
    format: Format,

    /// Run the query, and add each operator's real rows, requests and time
    #[arg(long, help_heading = "Output")]
    analyze: bool,

    /// Also show the logical plan, and the plan after each rule that changed it
    #[arg(long, help_heading = "Output")]
    rules: bool,

    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    planning: StrategyArg,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// For reading
    Text,
    /// For programs
    Json,
    /// For Graphviz
    Dot,
    /// The query with SERVICE clauses, for any other engine
    Sparql,
}

pub(crate) async fn run(args: Args) -> Outcome {
    if args.analyze && args.format == Format::Sparql {
        return Err(Failure::input("--format sparql has no place for what --analyze measures"));
    }
    if args.rules && args.format != Format::Text {
        return Err(Failure::input("--rules needs --format text"));
    }
    let (config, query) = args.sources.config_and_query(&args.query, &args.engine)?;
    let engine = args.engine.builder(&config)?.strategy(args.planning.strategy.clone()).build()?;

    let context = Context::default();
    let mut request = QueryRequest::new(query).with_context(context.clone());
    if let Some(timeout) = args.engine.timeout {
        request = request.with_timeout(timeout);
    }
    let mut progress = Progress::new(context.clone());
    let text = progress.during(render(&engine, request, &args)).await;
    progress.clear();
    print(&text?)?;

    // A plan that prunes is still explained in full; only an answer, or a failure, leaves a gap.
    let report = context.report();
    let completeness = Completeness::announce(&report);
    let has_failure = report.notices.iter().any(|notice| matches!(notice, fedcore::Notice::MemberFailed(_)));
    Ok(if args.analyze || has_failure { completeness } else { Completeness::Complete })
}

async fn render(engine: &Engine, request: QueryRequest, args: &Args) -> Result<String, fedexec::Error> {
    let explain =
        async |request| if args.analyze { engine.analyze(request).await } else { engine.explain(request).await };
    Ok(match args.format {
        Format::Text if args.rules => {
            let explanation = explain(request).await?;
            format!("{explanation}\n{}", explanation.to_rule_trace())
        }
        Format::Text => explain(request).await?.to_string(),
        Format::Json => explain(request).await?.to_json(),
        Format::Dot => explain(request).await?.to_dot(),
        Format::Sparql => QueryWriter::new().pretty().query(&engine.service_query(request).await?) + "\n",
    })
}

fn print(text: &str) -> io::Result<()> {
    let mut stdout = Stdout::new();
    stdout.write_all(text.as_bytes())?;
    stdout.flush()
}
