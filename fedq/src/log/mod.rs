//! `fedq log`.

mod input;

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use fedcore::{Context, Member};
use fedexec::{Engine, ServicePolicy};
use fedlog::{Analyzer, Concepts, DeducedBgp, Findings, Method, Replayer, Statistics, Tally};
use fedsource::config::FederationConfig;

use self::input::{LIMITS_HINT, Pace};
use crate::args::units;
use crate::outcome::{Completeness, Failure, Outcome};
use crate::output::say;

const BYTES_PER_BGP: usize = 1300;

const EXAMPLES: &str = "\
Examples:
  fedq log run.har
  fedq log access.log access.log.1.gz --source tpf@https://example.org/data --top 20
  fedq log access.log.zst --format html > report.html
  fedq log a.har b.har --gap 60 --format dot | dot -Tsvg > queries.svg";

/// Deduce from server logs which graph patterns were asked
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    input: input::InputArgs,

    /// Ask this source for the answers that the log lacks
    #[arg(long, value_name = "SOURCE")]
    source: Vec<String>,

    /// Ask the members of this federation for them
    #[arg(long, value_name = "FILE.toml")]
    federation: Option<PathBuf>,

    /// The longest pause within one query
    #[arg(long, value_name = "SECONDS", default_value = "3600", value_parser = units::seconds, help_heading = "Deduction")]
    gap: Duration,

    /// How joins are told from requests
    #[arg(long, default_value = "refined", ignore_case = true, help_heading = "Deduction")]
    method: MethodName,

    /// Cut the joins that were seen less often
    #[arg(long, value_name = "N", default_value_t = 1, help_heading = "Deduction")]
    support: u64,

    /// Accept hash joins only between like classes, as this source has them
    #[arg(long, value_name = "SOURCE", help_heading = "Deduction")]
    concepts: Vec<String>,

    /// Memory for the requests inside the gap; the templates and the BGPs may each take half as much again
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = units::bytes, help_heading = "Deduction")]
    max_memory: usize,

    /// The most BGPs to count; beyond that, the rarest are dropped [default: what --max-memory allows]
    #[arg(long, value_name = "N", help_heading = "Deduction")]
    max_bgps: Option<usize>,

    /// The form of the result
    #[arg(long, default_value = "text", ignore_case = true, help_heading = "Output")]
    format: Format,

    /// Only the most frequent BGPs, templates or fragments [default for html and fragments: 20]
    #[arg(long, value_name = "N", help_heading = "Output")]
    top: Option<usize>,

    /// Print each BGP as a line of JSON when its gap has passed, and count nothing together
    #[arg(long, conflicts_with_all = ["format", "top", "support"], help_heading = "Output")]
    stream: bool,

    /// Name the clients of each BGP, which are personal data
    #[arg(long, help_heading = "Output")]
    clients: bool,

    /// Exit with status 3 if an entry is damaged or lacks its answer
    #[arg(long, help_heading = "Output")]
    strict: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum MethodName {
    /// Each binding is traced to its best-supported parent
    Refined,
    /// LIFT, as published
    Lift,
    /// FETA, as published
    Feta,
    /// The baseline of frequent episodes
    Minepi,
    /// The baseline, after nested-loop detection
    MinepiLoops,
    /// The baseline over predicates, pruned by nested-loop detection
    MinepiPruned,
    /// Frequent episodes in a sliding window
    Winepi,
    /// Those, after nested-loop detection
    WinepiLoops,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// The BGPs as commented SPARQL
    Text,
    /// The BGPs, the templates and the statistics
    Json,
    /// The BGPs for Graphviz
    Dot,
    /// A report on one self-contained page
    Html,
    /// The fragments that would answer most requests, as tables of a federation file
    Fragments,
}

pub(crate) async fn run(args: Args) -> Outcome {
    let mut replayer = args.replayer()?;
    let mut analyzer = args.analyzer().await?;
    let progress = input::progress_bar();
    let logs = args.input.open(&progress)?;
    let batches = input::read_ahead(logs, if args.stream { Pace::Live } else { Pace::Bulk })?;

    let mut tally = Tally::new().with_capacity(args.max_bgps.unwrap_or(args.max_memory / 2 / BYTES_PER_BGP));
    let mut take = |bgps: Vec<DeducedBgp>| {
        if !args.stream {
            tally.extend(bgps);
            return Ok(());
        }
        bgps.iter().try_for_each(|bgp| progress.suspend(|| writeln!(io::stdout(), "{}", serde_json::json!(bgp))))
    };
    // Waiting for a batch blocks this thread, which does nothing else; the sources' connections have their own.
    for batch in batches {
        let mut entries = Vec::with_capacity(batch.len());
        for entry in batch {
            match entry {
                Ok(entry) => entries.push(entry),
                Err(damage) if damage.exceeds_limit => {
                    return Err(Failure::input(format_args!("{damage}; {LIMITS_HINT}")));
                }
                Err(damage) => analyzer.note(damage),
            }
        }
        for entry in &mut entries {
            if let Err(damage) = replayer.fill(entry).await {
                analyzer.note(damage);
            }
        }
        take(analyzer.push_all(&entries))?;
    }
    take(analyzer.flush())?;
    progress.finish_and_clear();

    let dropped = tally.dropped();
    let mut findings = analyzer.findings(tally.pruned(args.support).into_bgps());
    if !args.stream {
        args.format.print(&mut findings, args.top)?;
    }
    let is_whole = summarize(&findings.statistics, dropped);
    Ok(if is_whole || !args.strict { Completeness::Complete } else { Completeness::PossiblyIncomplete })
}

impl Args {
    fn replayer(&self) -> Outcome<Replayer> {
        let mut replayer = Replayer::new();
        for member in members(self.federation.as_deref(), &self.source)? {
            let location = member.description().location.unwrap_or_default();
            // A file needs an engine to answer logged SPARQL.
            replayer = match member.capabilities().local {
                true => {
                    let engine = Engine::builder().members([member]).service_policy(ServicePolicy::MembersOnly);
                    replayer.with_source_for(&location, engine.build()?)
                }
                false => replayer.with_source(member.source().clone()),
            };
        }
        Ok(replayer)
    }

    async fn analyzer(&self) -> Outcome<Analyzer> {
        let method = match self.method {
            MethodName::Refined => Method::Refined,
            MethodName::Lift => Method::Lift,
            MethodName::Feta => Method::Feta,
            MethodName::Minepi => Method::Minepi { support: 1, nested_loops: false },
            MethodName::MinepiLoops => Method::Minepi { support: 1, nested_loops: true },
            MethodName::MinepiPruned => Method::PrunedMinepi { support: 1 },
            MethodName::Winepi => Method::Winepi { step: self.gap / 4, support: 1, nested_loops: false },
            MethodName::WinepiLoops => Method::Winepi { step: self.gap / 4, support: 1, nested_loops: true },
        };
        let mut concepts = Concepts::new();
        for member in members(None, &self.concepts)? {
            let loaded = concepts.load(member.source(), &Context::default()).await;
            loaded.map_err(|cause| Failure::Run(member.error(cause).to_string()))?;
        }
        let analyzer = Analyzer::new().with_method(method).with_gap(self.gap).with_concepts(concepts);
        Ok(analyzer.with_capacity(self.max_memory).with_clients(self.clients))
    }
}

fn members(federation: Option<&Path>, sources: &[String]) -> Outcome<Vec<Member>> {
    let mut config = match federation {
        Some(path) => FederationConfig::from_path(path).map_err(Failure::input)?,
        None if sources.is_empty() => return Ok(Vec::new()),
        None => FederationConfig::default(),
    };
    for source in sources {
        config.add_source(source).map_err(Failure::input)?;
    }
    // Logs hold what the members were really asked, so their mappings play no part.
    config.members().iter().map(|member| member.open().map_err(Failure::input)).collect()
}

impl Format {
    fn print(self, findings: &mut Findings, top: Option<usize>) -> io::Result<()> {
        const DEFAULT_TOP: usize = 20;
        // The report and the suggestions sum over everything before they choose.
        if let (Self::Text | Self::Json | Self::Dot, Some(top)) = (self, top) {
            findings.bgps.truncate(top);
            findings.templates.truncate(top);
        }
        let mut stdout = BufWriter::new(io::stdout());
        match self {
            Self::Text => write!(stdout, "{findings}")?,
            Self::Json => writeln!(stdout, "{}", serde_json::to_string(findings)?)?,
            Self::Dot => write!(stdout, "{}", findings.to_dot())?,
            Self::Html => write!(stdout, "{}", findings.to_html(top.unwrap_or(DEFAULT_TOP)))?,
            Self::Fragments => write!(stdout, "{}", findings.to_fragment_tables(top.unwrap_or(DEFAULT_TOP)))?,
        }
        stdout.flush()
    }
}

/// Says what was read and what could not be deduced, and whether that is nothing.
fn summarize(counts: &Statistics, dropped_bgps: u64) -> bool {
    const SHOWN: usize = 10;
    let Statistics { fragment_requests, sparql_requests, failed, unrelated, .. } = counts;
    say(format_args!(
        "requests: {fragment_requests} for fragments, {sparql_requests} in SPARQL, {failed} failed, {unrelated} for other things"
    ));
    let shortfalls = [
        (counts.without_answer, "requests without their answer", "no join is traced from them; --source asks again"),
        (counts.without_body, "POST requests without their body", "what they asked is not known"),
        (counts.closed_early, "windows closed early", "their queries may be split; raise --max-memory or lower --gap"),
        (dropped_bgps, "rare BGPs dropped", "the counts of others may be too low; raise --max-bgps"),
        (
            counts.dropped_templates,
            "rare templates dropped",
            "each count says how far it may be off; raise --max-memory",
        ),
        (counts.damaged, "damaged entries", "the rest was used"),
    ];
    for (count, what, effect) in shortfalls.iter().filter(|(count, ..)| *count > 0) {
        say(format_args!("fedq: {what}: {count} ({effect})"));
    }
    for damage in counts.damage.iter().take(SHOWN) {
        say(format_args!("  {damage}"));
    }
    shortfalls.iter().all(|(count, ..)| *count == 0)
}
