//! The trait that each line-based log format implements.

use crate::{Entry, LineError};

/// A log format that is read line by line. One value reads one log, so it may keep state.
///
/// ```
/// use std::time::{Duration, SystemTime};
///
/// use fedlog::{Analyzer, Entry, LineError, LogFormat, LogReader};
///
/// /// Lines such as `1700000000;ASK { ?s ?p ?o }`.
/// struct Semicolons;
///
/// impl LogFormat for Semicolons {
///     fn read_line(&mut self, line: &str) -> Result<Option<Entry>, LineError> {
///         let (seconds, query) = line.split_once(';').ok_or(LineError::new("there is no semicolon"))?;
///         let seconds: u32 = seconds.parse().map_err(|_| LineError::new("the time is no number"))?;
///         let time = SystemTime::UNIX_EPOCH + Duration::from_secs(seconds.into());
///         Ok(Some(Entry::new(time, "/sparql").with_body("application/sparql-query", query)))
///     }
/// }
///
/// let log = LogReader::builder().format(Semicolons).read("log", &b"1700000000;ASK { ?s ?p ?o }"[..])?;
/// assert_eq!(Analyzer::new().analyze(log).templates.len(), 1);
/// # Ok::<_, fedlog::LogError>(())
/// ```
pub trait LogFormat: Send {
    /// Reads a line that is not blank, without its end, and returns the entry that it completes.
    ///
    /// # Errors
    ///
    /// Fails if the line is not in this format. The reader counts it as damage and goes on.
    fn read_line(&mut self, line: &str) -> Result<Option<Entry>, LineError>;

    /// Returns an entry that is still open at the end of the log. It is called until it returns `None`.
    fn finish(&mut self) -> Option<Entry> {
        None
    }
}
