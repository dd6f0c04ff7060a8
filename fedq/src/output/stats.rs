//! `--stats`: the report as JSON.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use fedcore::{MemberStats, Report};
use serde_json::{Value, json};

use crate::outcome::{Failure, Outcome};

const VERSION: u32 = 1;

pub(crate) struct StatsFile {
    path: PathBuf,
    file: File,
}

impl StatsFile {
    /// Creates the file, so that a bad path is noticed before the run.
    pub(crate) fn create(path: PathBuf) -> Outcome<Self> {
        let file = File::create(&path).map_err(|error| Failure::input(format_args!("{}: {error}", path.display())))?;
        Ok(Self { path, file })
    }

    pub(crate) fn write(mut self, report: &Report, failure: Option<&Failure>) -> Outcome<()> {
        let error = failure.map(|failure| match failure {
            Failure::Input(message) | Failure::Run(message) => message,
            Failure::ClosedPipe => "the output was closed",
        });
        let stats = json!({
            "version": VERSION,
            "complete": error.is_none() && report.is_complete(),
            "complete_as_of": report.complete_as_of().and_then(|time| jiff::Timestamp::try_from(time).ok()),
            "error": error,
            "notices": report.notices.iter().map(ToString::to_string).collect::<Vec<_>>(),
            "rows": report.rows,
            "requests": report.requests(),
            "seconds": report.elapsed.as_secs_f64(),
            "first_row_seconds": report.first_row.map(|time| time.as_secs_f64()),
            "members": report.members.iter().map(member).collect::<Vec<_>>(),
        });
        let written = self.file.write_all(format!("{stats:#}\n").as_bytes());
        written.map_err(|error| Failure::Run(format!("{}: {error}", self.path.display())))
    }
}

fn member(stats: &MemberStats) -> Value {
    json!({
        "name": stats.name,
        "location": stats.location,
        "engine": stats.engine,
        "requests": stats.requests,
        "retries": stats.retries,
        "rows": stats.rows,
        "bytes": stats.bytes,
        "seconds": stats.time.as_secs_f64(),
    })
}
