//! The errors of reading a log.

use std::borrow::Cow;
use std::sync::Arc;
use std::{fmt, io};

use crate::model::printable::printable;

/// The location of an entry in a log.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LogLocation {
    /// The log's name; empty for an entry that was not read from a log.
    pub log: Arc<str>,
    /// The line on which the entry begins, from 1.
    pub line: u64,
    /// Its number among the entries of a HAR file, from 1.
    pub entry: Option<u64>,
}

impl fmt::Display for LogLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", printable(&self.log), self.line)?;
        self.entry.map_or(Ok(()), |entry| write!(f, " (entry {entry})"))
    }
}

/// An entry that could be used only in part, or not at all. The rest of the log still counts.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {reason}")]
#[non_exhaustive]
pub struct Damage {
    /// The location of the entry.
    pub place: LogLocation,
    /// What is wrong, on one line.
    pub reason: String,
    /// Whether reading ended here because the log exceeds a limit of its reader.
    pub exceeds_limit: bool,
}

impl Damage {
    pub(crate) fn new(place: LogLocation, reason: impl fmt::Display) -> Self {
        const LONGEST: usize = 200;
        let reason: String = reason.to_string().lines().next().unwrap_or_default().chars().take(LONGEST).collect();
        Self { place, reason: printable(&reason), exceeds_limit: false }
    }
}

/// A log that cannot be read at all.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LogError {
    /// The log cannot be opened.
    #[error("cannot read {log}")]
    Io {
        /// The log's name.
        log: String,
        /// The cause.
        source: io::Error,
    },
    /// The log is in no known format, or holds no request.
    #[error("no request can be read from {log}, whose first line is: {first_line}")]
    #[non_exhaustive]
    Unrecognized {
        /// The log's name.
        log: String,
        /// The start of its first line, without what may be a credential.
        first_line: String,
    },
    /// The same, as [`LogReader::new`](crate::LogReader::new) reports it.
    #[error("{log} is in no known log format")]
    Format {
        /// The log's name.
        log: String,
    },
}

/// The reason why a line is not in a [`LogFormat`](crate::LogFormat).
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{reason}")]
pub struct LineError {
    reason: Cow<'static, str>,
}

impl LineError {
    /// Creates an error. The reason should not quote the line, which may hold credentials.
    pub fn new(reason: impl Into<Cow<'static, str>>) -> Self {
        Self { reason: reason.into() }
    }
}
