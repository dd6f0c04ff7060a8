//! What the readers of all log formats share.

use std::io::{self, BufRead};

use crate::{Damage, LogLocation};

pub(super) type LogText = Box<dyn BufRead + Send>;

/// No entry of a HAR file is read beyond this size, so that it cannot fill the memory.
pub(super) const MAX_ENTRY_BYTES: usize = 1 << 30;

/// How much a log may make its reader hold or do.
#[derive(Debug, Clone, Copy)]
pub(super) struct ReadLimits {
    pub(super) line_bytes: usize,
    /// How many times its compressed size a log may be.
    pub(super) expansion: u64,
}

/// The cause of an I/O error for a line that is longer than the [`ReadLimits`] allow.
#[derive(Debug, thiserror::Error)]
#[error("a line is longer than {0} bytes")]
pub(super) struct LineTooLong(pub(super) usize);

/// Describes an error after which nothing more of a log can be read.
pub(super) fn unreadable_rest(place: LogLocation, error: &io::Error) -> Damage {
    let exceeds_limit = error
        .get_ref()
        .is_some_and(|cause| cause.is::<LineTooLong>() || cause.is::<fedcore::text::ExpansionExceeded>());
    Damage { exceeds_limit, ..Damage::new(place, format!("the rest cannot be read: {error}")) }
}
