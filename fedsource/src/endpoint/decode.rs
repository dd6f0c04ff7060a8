//! From the rows of an answer to the rows of its jobs.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use fedcore::{Batch, SourceError, SourceErrorKind};
use oxrdf::Term;

use super::request::{Branch, Request};

/// Rows of one job, each with a fingerprint by which it is known if it comes again.
pub(super) struct Rows {
    pub(super) job: usize,
    pub(super) batch: Batch,
    pub(super) fingerprints: Vec<u64>,
    pub(super) has_blank_nodes: bool,
}

/// What a whole answer held.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) rows: usize,
    pub(super) rows_of_job: Vec<usize>,
    /// How many rows had come when the end row came.
    pub(super) end_row: Option<usize>,
    pub(super) last_row: Option<u64>,
    /// A fingerprint of each row as it came, if the query asked for distinct rows.
    pub(super) distinct_rows: Option<Vec<u64>>,
    pub(super) announced_cap: Option<usize>,
}

/// Why an answer is given up.
pub(super) enum Setback {
    /// It showed something about the server that calls for another query text.
    Reword,
    /// The server sent no answer.
    Refused(SourceError),
    /// The answer began and broke.
    Broken(SourceError),
    /// Its numbers are rounded, and must be asked for as text.
    Rounded,
}

pub(super) struct Decoder {
    request: Arc<Request>,
    first_row: Option<u64>,
    pub(super) tally: Tally,
}

impl Decoder {
    /// `first_row` is the last of the page before.
    pub(super) fn new(request: Arc<Request>, first_row: Option<u64>) -> Self {
        let distinct_rows = request.is_for_virtuoso.then(Vec::new);
        let tally = Tally { rows_of_job: vec![0; request.branches.len()], distinct_rows, ..Tally::default() };
        Self { request, first_row, tally }
    }

    pub(super) fn decode(&mut self, mut table: Batch) -> Result<Vec<Rows>, Setback> {
        let mut decoded: Vec<Rows> = Vec::new();
        self.tally.last_row = table.rows().last().map(fingerprint).or(self.tally.last_row);
        for row in table.cells_mut().chunks_exact_mut(self.request.width) {
            self.tally.rows += 1;
            self.tally.distinct_rows.iter_mut().for_each(|rows| rows.push(exact_fingerprint(row)));
            if let Some(expected) = self.first_row.take() {
                if fingerprint(row) != expected {
                    return Err(Setback::Broken(unstable_pages()));
                }
                continue;
            }
            let Some(job) = self.job_of(row)? else { continue };
            self.tally.rows_of_job[job] += 1;
            let (cells, print) = match &self.request.branches[job] {
                Branch::Columns(columns) => {
                    let cells = pick(row, columns);
                    let print = fingerprint(&cells);
                    (cells, print)
                }
                Branch::Virtuoso(reader) => match reader.read(row)? {
                    Some(found) => found,
                    None => continue,
                },
            };
            if decoded.last().is_none_or(|rows| rows.job != job) {
                decoded.push(Rows {
                    job,
                    batch: Batch::new(cells.len()),
                    fingerprints: Vec::new(),
                    has_blank_nodes: false,
                });
            }
            if let Some(rows) = decoded.last_mut() {
                rows.has_blank_nodes |= cells.iter().flatten().any(Term::is_blank_node);
                rows.batch.push(cells);
                rows.fingerprints.push(print);
            }
        }
        Ok(decoded)
    }

    pub(super) fn finish(self) -> Result<Tally, Setback> {
        if self.first_row.is_some() { Err(Setback::Broken(unstable_pages())) } else { Ok(self.tally) }
    }

    /// `None` for the end row.
    fn job_of(&mut self, row: &[Option<Term>]) -> Result<Option<usize>, Setback> {
        if !self.request.has_markers {
            return Ok(Some(0));
        }
        let job = row[..self.request.branches.len()].iter().position(Option::is_some);
        if job.is_none() && (!self.request.has_end_row || self.tally.end_row.replace(self.tally.rows).is_some()) {
            let error = SourceError::new(SourceErrorKind::Malformed, "the answer has rows that do not fit the query");
            return Err(Setback::Broken(error));
        }
        Ok(job)
    }
}

fn unstable_pages() -> SourceError {
    SourceError::new(SourceErrorKind::Incomplete, "the server caps its answers, and its pages do not follow each other")
}

/// Moves these columns out of a row; one that is wanted again is copied.
pub(super) fn pick(row: &mut [Option<Term>], columns: &[usize]) -> Vec<Option<Term>> {
    let cell = |(index, column): (usize, &usize)| match columns[index + 1..].contains(column) {
        true => row[*column].clone(),
        false => row[*column].take(),
    };
    columns.iter().enumerate().map(cell).collect()
}

pub(super) fn exact_fingerprint(row: &[Option<Term>]) -> u64 {
    let mut hasher = DefaultHasher::new();
    row.hash(&mut hasher);
    hasher.finish()
}

/// Blank nodes all look alike, since their labels change from one answer to the next.
fn fingerprint(row: &[Option<Term>]) -> u64 {
    let mut hasher = DefaultHasher::new();
    for cell in row {
        match cell {
            Some(Term::BlankNode(_)) => hasher.write_u8(0xfe),
            _ => cell.hash(&mut hasher),
        }
    }
    hasher.finish()
}
