//! The progress line and the closing line, for a person at a terminal.

use std::io::{self, IsTerminal};
use std::pin::pin;
use std::time::Duration;

use fedcore::text::escape_controls;
use fedcore::{Context, Report};
use indicatif::{ProgressBar, ProgressStyle};
use tokio::time::{Instant, timeout_at};

use super::say;

/// Shorter runs get no progress line.
const DELAY: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);

pub(crate) struct Progress {
    context: Context,
    /// When to draw next; never, if standard error is no terminal.
    due: Option<Instant>,
    line: Option<ProgressBar>,
    /// Whether results go to the same screen, so that the line must make way for them.
    shares_screen: bool,
}

impl Progress {
    pub(crate) fn new(context: Context) -> Self {
        let due = io::stderr().is_terminal().then(|| Instant::now() + DELAY);
        Self { context, due, line: None, shares_screen: io::stdout().is_terminal() }
    }

    /// Keeps the line up to date while `work` runs.
    pub(crate) async fn during<T>(&mut self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        while let Some(due) = self.due {
            if let Ok(done) = timeout_at(due, &mut work).await {
                if self.shares_screen {
                    self.clear();
                }
                return done;
            }
            self.draw();
            self.due = Some(Instant::now() + TICK);
        }
        work.await
    }

    pub(crate) fn clear(&mut self) {
        if let Some(line) = self.line.take() {
            line.finish_and_clear();
        }
    }

    /// Prints the closing line, unless the result goes into a pipe or a file.
    pub(crate) fn close(self) {
        if self.due.is_some() && self.shares_screen {
            say(totals(&self.context.report()));
        }
    }

    fn draw(&mut self) {
        let report = self.context.report();
        let pending: Vec<&str> = report.members.iter().filter(|m| m.pending > 0).map(|m| m.name.as_str()).collect();
        let waiting = if pending.is_empty() { String::new() } else { format!("; waiting for {}", pending.join(", ")) };
        let style = || ProgressStyle::with_template("{spinner} {wide_msg}").unwrap_or(ProgressStyle::default_spinner());
        let line = self.line.get_or_insert_with(|| ProgressBar::new_spinner().with_style(style()));
        line.set_message(totals(&report) + &escape_controls(&waiting));
    }
}

fn totals(report: &Report) -> String {
    let count = |number: u64, noun: &str| format!("{number} {noun}{}", if number == 1 { "" } else { "s" });
    let seconds = report.elapsed.as_secs_f64();
    format!("{}, {}, {seconds:.2} s", count(report.rows, "row"), count(report.requests(), "request"))
}
