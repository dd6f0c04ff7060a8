//! `fedq check`.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use fedcore::text::escape_controls;
use fedcore::{Context, Federation};
use fedsource::Detected;
use fedsource::check::{Checker, MemberCheck};

use crate::args::{SourceArgs, read_summary, units};
use crate::outcome::{Completeness, Failure, Outcome};
use crate::output::{Progress, Stdout};

const EXAMPLES: &str = "\
Examples:
  fedq check --federation federation.toml --summary summary.json

The exit status is 3 if something is amiss.";

const HEADINGS: [&str; 7] = ["member", "answers", "interface", "engine", "row cap", "summary", "fragments"];

/// Try each source, and compare its summary and its fragments with the data
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    sources: SourceArgs,
    /// Compare this file of `fedq summarize` with the data
    #[arg(long, value_name = "FILE")]
    summary: Option<PathBuf>,
    /// Read at most so many triples from a server for one comparison; larger fragments are only counted
    #[arg(long, value_name = "TRIPLES", value_parser = units::count, default_value_t = 200_000)]
    budget: usize,
    /// Allow this time for each of a member's answer, summary and fragments
    #[arg(long, value_name = "SECONDS", value_parser = units::seconds, default_value = "60")]
    timeout: Duration,
}

pub(crate) async fn run(args: Args) -> Outcome {
    let config = args.sources.config()?;
    let members = fedexec::open_members(&config).map_err(Failure::input)?;
    let federation = Federation::new(members).map_err(Failure::input)?;
    let http = config.http().clone();
    let mut checker = Checker::new()
        .with_budget(args.budget)
        .with_timeout(args.timeout)
        .with_origin_connector(move |url| Ok(Arc::new(Detected::new(url)?.with_http(http.clone()))));
    if let Some(path) = &args.summary {
        checker = checker.with_summary(read_summary(path)?);
    }

    let context = Context::default();
    let mut progress = Progress::new(context.clone());
    let members = progress.during(checker.check(&federation, &context)).await;
    progress.clear();

    let mut stdout = Stdout::new();
    stdout.write_all((table(&members) + &problems(&members)).as_bytes())?;
    stdout.flush()?;
    let is_well = members.iter().all(|member| member.problems.is_empty());
    Ok(if is_well { Completeness::Complete } else { Completeness::PossiblyIncomplete })
}

fn table(members: &[MemberCheck]) -> String {
    let rows: Vec<_> = [HEADINGS.map(String::from)].into_iter().chain(members.iter().map(cells)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..HEADINGS.len()).map(width).collect();
    let line = |row: &[String; 7]| {
        let padded: Vec<String> = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        padded.join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

fn cells(member: &MemberCheck) -> [String; 7] {
    let or_dash = |value: Option<String>| value.unwrap_or_else(|| "-".into());
    let cells = [
        member.name.clone(),
        if member.answers { "yes" } else { "no" }.into(),
        or_dash(member.answers.then(|| member.language.to_string())),
        or_dash(member.engine.clone()),
        or_dash(member.row_cap.filter(|_| member.answers).map(|rows| rows.to_string())),
        member.summary.to_string(),
        member.fragments.to_string(),
    ];
    cells.map(|cell| escape_controls(&cell).into_owned())
}

fn problems(members: &[MemberCheck]) -> String {
    let mut text = String::new();
    for member in members {
        for problem in &member.problems {
            let finding = format!("{}: {problem}", member.name);
            text.extend(["\n", &escape_controls(&finding), "\n  To mend it, ", problem.advice(), ".\n"]);
        }
    }
    text
}
