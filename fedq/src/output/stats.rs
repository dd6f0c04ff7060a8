//! `--stats`: the report as JSON.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use fedcore::Report;

use crate::outcome::{Failure, Outcome};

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
        let stats = report.to_json(failure.map(ToString::to_string).as_deref());
        let written = self.file.write_all(format!("{stats}\n").as_bytes());
        written.map_err(|error| Failure::Run(format!("{}: {error}", self.path.display())))
    }
}
