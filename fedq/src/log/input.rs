//! Opens the logs of `fedq log`, and reads them on a thread of their own.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::{iter, mem, panic, thread};

use clap::ValueHint;
use fedlog::{Damage, Entry, FormatString, LogError, LogReader, Merged};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::args::units;
use crate::outcome::{Failure, Outcome};

pub(super) const LIMITS_HINT: &str = "--max-line and --max-expansion set the limits";

/// A batch ends at this many entries or bytes.
const BATCH_ENTRIES: usize = 4096;
const BATCH_BYTES: usize = 8 << 20;

#[derive(clap::Args)]
pub(super) struct InputArgs {
    /// Logs of a web server, a proxy or a SPARQL server, HAR files or lists of queries; plain or compressed; - is standard input
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,

    /// The server of an access log, such as https://example.org; once for all files, or once for each
    #[arg(long, value_name = "URL")]
    server: Vec<String>,

    /// The layout of a log that is not recognized, as in nginx's log_format or Apache's LogFormat
    #[arg(long, value_name = "FORMAT")]
    log_format: Option<FormatString>,

    /// Refuse a log with a longer line
    #[arg(long, value_name = "SIZE", default_value = "16M", value_parser = units::bytes)]
    max_line: usize,

    /// Refuse a compressed log that expands more often than this, once it is past 64 MiB
    #[arg(long, value_name = "TIMES", default_value_t = 500)]
    max_expansion: u64,
}

impl InputArgs {
    pub(super) fn open(&self, progress: &ProgressBar) -> Outcome<Vec<LogReader>> {
        if self.server.len() > 1 && self.server.len() != self.files.len() {
            return Err(Failure::input("give --server once, or once for each file"));
        }
        let mut servers = self.server.iter().cycle();
        let open = |path: &PathBuf| {
            let name = path.display().to_string();
            let bytes = open(path, progress).map_err(|error| Failure::input(format_args!("{name}: {error}")))?;
            let mut builder = LogReader::builder().max_line_bytes(self.max_line).max_expansion(self.max_expansion);
            if let Some(format) = &self.log_format {
                builder = builder.format(format.clone());
            }
            let log = builder.read(&name, progress.wrap_read(bytes)).map_err(|error| match error {
                LogError::Io { source, .. } => Failure::input(format_args!("{name}: {source}")),
                other => Failure::input(format_args!("{other}\n--log-format takes the server's own format string")),
            })?;
            Ok(servers.next().into_iter().fold(log, |log, server| log.with_server(server)))
        };
        self.files.iter().map(open).collect()
    }
}

fn open(path: &Path, progress: &ProgressBar) -> io::Result<Box<dyn Read + Send>> {
    if path.as_os_str() == "-" {
        progress.set_style(style("{spinner} {bytes} read"));
        return Ok(Box::new(io::stdin()));
    }
    let file = File::open(path)?;
    progress.inc_length(file.metadata()?.len());
    Ok(Box::new(file))
}

/// Returns a bar that shows only on a terminal.
pub(super) fn progress_bar() -> ProgressBar {
    let bar = ProgressBar::new(0).with_finish(ProgressFinish::AndClear);
    bar.with_style(style("{bar:30} {bytes} of {total_bytes} read, {eta} left"))
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pace {
    /// Entries are sorted and come in large batches.
    Bulk,
    /// Each entry comes as soon as it is read, since the log may still be written.
    Live,
}

/// Returns the entries of all logs in batches, in order of time.
pub(super) fn read_ahead(
    logs: Vec<LogReader>,
    pace: Pace,
) -> Outcome<impl Iterator<Item = Vec<Result<Entry, Damage>>>> {
    let entries = if pace == Pace::Live { Merged::new(logs).with_look_ahead(0) } else { Merged::new(logs) };
    let (sender, receiver) = mpsc::sync_channel(1);
    let read = move || {
        let mut batch = Vec::new();
        let mut bytes = 0;
        for entry in entries {
            bytes += entry.as_ref().map_or(0, Entry::size);
            let is_last = entry.as_ref().is_err_and(|damage| damage.exceeds_limit);
            batch.push(entry);
            if pace == Pace::Live || is_last || batch.len() >= BATCH_ENTRIES || bytes >= BATCH_BYTES {
                sender.send(mem::take(&mut batch))?;
                bytes = 0;
            }
        }
        sender.send(batch)
    };
    let reader =
        thread::Builder::new().spawn(read).map_err(|error| Failure::Run(format!("cannot start a thread: {error}")))?;
    let mut reader = Some(reader);
    Ok(iter::from_fn(move || {
        let batch = receiver.recv().ok();
        // A reader that has panicked must not pass for the end of the log.
        if let Some(Err(cause)) = reader.take_if(|_| batch.is_none()).map(thread::JoinHandle::join) {
            panic::resume_unwind(cause);
        }
        batch
    }))
}
