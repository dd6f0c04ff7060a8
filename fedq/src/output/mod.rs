//! What the user sees: results on standard output, all else on standard error.

mod columnar;
mod format;
mod progress;
mod sink;
mod stats;
mod stdout;
mod table;
mod trace;

use std::fmt::Display;
use std::io::{self, Write};

use fedcore::text::escape_controls;
pub(crate) use format::{FormatArgs, Layout};
pub(crate) use progress::Progress;
pub(crate) use sink::Sink;
pub(crate) use stats::StatsFile;
pub(crate) use stdout::Stdout;
pub(crate) use trace::TraceFile;

/// Prints a line on standard error. It may quote a member or a file, so it is escaped.
pub(crate) fn say(message: impl Display) {
    let line = format!("{}\n", escape_controls(&message.to_string()));
    // There is nowhere left to report a failure to.
    _ = io::stderr().write_all(line.as_bytes());
}
