//! How queries are parsed and run.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use fedcore::oxrdf::Variable;
use fedcore::sparql::{QueryParser, Syntax};
use fedexec::{Engine, EngineBuilder, OnError};
use fedplan::Strategy;
use fedsource::config::FederationConfig;
use fedsource::{ProbeSelector, Summary, SummarySelector};

use super::limits::LimitArgs;
use super::same_as::SameAsArgs;
use super::units;
use crate::outcome::{Failure, Outcome};

#[derive(clap::Args)]
#[command(next_help_heading = "Federation")]
pub(crate) struct EngineArgs {
    /// Give a query up after this time
    #[arg(long, value_name = "SECONDS", value_parser = units::seconds)]
    pub(crate) timeout: Option<Duration>,

    /// What a member's failure does
    #[arg(long, value_name = "ACTION", default_value = "fail", ignore_case = true)]
    on_error: ErrorAction,

    /// Select members from this file of `fedq summarize`, in place of probes
    #[arg(long, value_name = "FILE")]
    pub(crate) summary: Option<PathBuf>,

    /// Trust a probe's answer for this time, although rows that a member gains meanwhile may be missed
    #[arg(long, value_name = "SECONDS", value_parser = units::seconds)]
    cache_probes: Option<Duration>,

    /// Resolve a query's relative IRIs against this one
    #[arg(long, value_name = "IRI")]
    base: Option<String>,

    /// Read only standard SPARQL: no undeclared prefixes, label service, hints, or syntax of other engines
    #[arg(long)]
    strict_syntax: bool,
    /// Add a column with this name, which lists the members that each row rests on
    #[arg(long, value_name = "VAR", value_parser = variable)]
    provenance: Option<Variable>,
    #[command(flatten)]
    same_as: SameAsArgs,
    #[command(flatten)]
    limits: LimitArgs,
}

// It stands apart, since not every command has one strategy.
#[derive(clap::Args)]
#[command(next_help_heading = "Federation")]
pub(crate) struct StrategyArg {
    /// How queries are planned; only `pruned` may lose answers
    #[arg(long, value_name = "NAME", default_value = "adaptive", ignore_case = true, value_parser = strategies())]
    pub(crate) strategy: Strategy,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ErrorAction {
    /// The query fails
    Fail,
    /// The query goes on without the member, and says so
    Partial,
}

fn variable(name: &str) -> Result<Variable, &'static str> {
    Variable::new(name.strip_prefix(['?', '$']).unwrap_or(name)).map_err(|_| "this is no name of a SPARQL variable")
}

/// Reads a file of `fedq summarize`.
pub(crate) fn read_summary(path: &Path) -> Outcome<Summary> {
    let unusable = |cause: &dyn std::fmt::Display| Failure::input(format_args!("{}: {cause}", path.display()));
    let bytes = std::fs::read(path).map_err(|error| unusable(&error))?;
    Summary::from_json(&bytes).map_err(|error| unusable(&error))
}

pub(crate) fn strategies() -> impl TypedValueParser<Value = Strategy> {
    PossibleValuesParser::new(Strategy::all().iter().map(Strategy::name)).try_map(|name| name.parse::<Strategy>())
}

impl EngineArgs {
    pub(crate) fn is_partial(&self) -> bool {
        matches!(self.on_error, ErrorAction::Partial)
    }

    /// A parser that knows the federation's prefixes.
    pub(crate) fn parser(&self, config: &FederationConfig) -> Outcome<QueryParser> {
        let syntax = if self.strict_syntax { Syntax::Strict } else { Syntax::Lenient };
        let parser = config.parser().with_limits(self.limits.query_limits()).with_syntax(syntax);
        match &self.base {
            Some(base) => parser.with_base_iri(base).map_err(|error| Failure::input(format_args!("--base: {error}"))),
            None => Ok(parser),
        }
    }

    /// An engine with its members, for the command to finish. The timeout is left to the command,
    /// which knows what a run is.
    pub(crate) fn builder(&self, config: &FederationConfig) -> Outcome<EngineBuilder> {
        let on_error = match self.on_error {
            ErrorAction::Fail => OnError::Fail,
            ErrorAction::Partial => OnError::Partial,
        };
        let config = &if self.is_partial() { config.clone().skipping_faults() } else { config.clone() };
        let members = fedexec::open_members(config).map_err(Failure::input)?;
        let mut builder = Engine::builder().members(members).parser(self.parser(config)?).on_error(on_error);
        builder = builder.service_connector(config.service_connector());
        if let Some(bytes) = self.limits.max_memory {
            builder = builder.memory_budget(bytes);
        }
        if let Some(same_as) = self.same_as.settings(config)? {
            builder = builder.same_as(same_as);
        }
        if let Some(column) = &self.provenance {
            builder = builder.provenance(column.clone());
        }
        let probes = self.cache_probes.into_iter().fold(ProbeSelector::default(), ProbeSelector::with_lifetime);
        if let Some(path) = &self.summary {
            let summary = read_summary(path)?;
            return Ok(builder.selector(SummarySelector::new(summary).with_fallback(probes)));
        }
        Ok(builder.selector(probes))
    }
}
