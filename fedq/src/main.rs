//! `fedq`: a command-line engine for federated SPARQL, built from the libraries' public APIs alone.

mod args;
mod bench;
mod check;
mod completions;
mod explain;
mod explore;
mod log;
mod outcome;
mod output;
mod query;
mod runtime;
mod serve;
mod summarize;

use clap::{Parser, Subcommand};

use crate::outcome::Outcome;

const AFTER_HELP: &str = "\
Examples:
  fedq query https://dbpedia.org/sparql towns.ttl --file towns.rq
  fedq serve --federation federation.toml

Exit status:
  0  complete
  1  failed
  2  bad input or usage
  3  answered, but possibly incomplete; or `check` or `bench` found a problem";

/// Ask SPARQL endpoints, TPF and brTPF servers, RDF files and tables as if they were one graph.
#[derive(Parser)]
#[command(name = "fedq", version, after_help = AFTER_HELP, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Query(query::Args),
    Explain(explain::Args),
    Explore(explore::Args),
    Summarize(summarize::Args),
    Check(check::Args),
    Serve(serve::Args),
    Bench(bench::Args),
    Log(log::Args),
    Completions(completions::Args),
}

impl Command {
    async fn run(self) -> Outcome {
        match self {
            Self::Query(args) => query::run(args).await,
            Self::Explain(args) => explain::run(args).await,
            Self::Explore(args) => explore::run(args).await,
            Self::Summarize(args) => summarize::run(args).await,
            Self::Check(args) => check::run(args).await,
            Self::Serve(args) => serve::run(args).await,
            Self::Bench(args) => bench::run(args).await,
            Self::Log(args) => log::run(args).await,
            Self::Completions(args) => completions::run(&args),
        }
    }
}

fn main() {
    let command = Cli::parse().command;
    runtime::run_and_exit(|| command.run());
}
