//! How a command ends.

use std::fmt::Display;
use std::io;

use fedcore::Report;

use crate::output::say;

pub(crate) type Outcome<T = Completeness> = Result<T, Failure>;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Completeness {
    Complete,
    PossiblyIncomplete,
}

impl Completeness {
    /// Tells the user what the report's notices say.
    pub(crate) fn announce(report: &Report) -> Self {
        for notice in &report.notices {
            say(format_args!("fedq: {notice}"));
        }
        if report.is_complete() { Self::Complete } else { Self::PossiblyIncomplete }
    }
}

#[derive(Debug)]
pub(crate) enum Failure {
    /// The user gave something that cannot be used.
    Input(String),
    /// The work failed.
    Run(String),
    /// The reader of our output has had enough.
    ClosedPipe,
}

impl Failure {
    pub(crate) fn input(cause: impl Display) -> Self {
        Self::Input(cause.to_string())
    }
}

impl From<fedexec::Error> for Failure {
    fn from(error: fedexec::Error) -> Self {
        use fedexec::Error::{Federation, Memory, Query, ServiceRefused, TooManyNames, Unusable};
        match error {
            Query(_) | Unusable(_) | Federation(_) | ServiceRefused(_) => Self::input(error),
            Memory { .. } => Self::Run(format!("{error}; --max-memory raises it")),
            TooManyNames { .. } => {
                Self::Run(format!("{error}; --same-as-trust chooses the links, and --same-as-max raises the limit"))
            }
            _ => Self::Run(error.to_string()),
        }
    }
}

/// An error in writing to standard output.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Run(format!("cannot write the result: {error}")),
        }
    }
}

/// Says what went wrong, if anything did, and gives the exit status.
pub(crate) fn conclude(outcome: Outcome) -> i32 {
    let (status, message) = match outcome {
        Ok(Completeness::Complete) | Err(Failure::ClosedPipe) => return 0,
        Ok(Completeness::PossiblyIncomplete) => return 3,
        Err(Failure::Run(message)) => (1, message),
        Err(Failure::Input(message)) => (2, message),
    };
    say(format_args!("fedq: {message}"));
    status
}

impl Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Input(message) | Self::Run(message) => f.write_str(message),
            Self::ClosedPipe => f.write_str("the output was closed"),
        }
    }
}
