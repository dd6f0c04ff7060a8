//! How an exchange ends.

use fedcore::SourceError;

/// What a whole answer held.
#[derive(Default)]
pub(super) struct AnswerSummary {
    /// All rows, also those that belong to no job.
    pub(super) rows: usize,
    pub(super) rows_of_job: Vec<usize>,
    /// How many rows had come when the end row came.
    pub(super) end_row: Option<usize>,
    /// The fingerprint of the last row.
    pub(super) last_row: Option<u64>,
    /// A fingerprint of each row as it came, if all are distinct and keep their blank node labels.
    pub(super) distinct_rows: Option<Vec<u64>>,
    pub(super) announced_cap: Option<usize>,
    /// Whether it had a triple term or a base direction.
    pub(super) has_rdf_12: bool,
}

/// Why an answer is given up.
pub(super) enum RequestFailure {
    /// It showed something about the server that calls for another query text.
    Regenerate,
    /// The server gave no answer, or ran out of time.
    Refused(SourceError),
    /// The answer began and broke.
    Broken(SourceError),
    /// Its rows cannot be used, and no other request would help.
    Fatal(SourceError),
    /// Its numbers are rounded, and must be asked for as text.
    Rounded,
}
