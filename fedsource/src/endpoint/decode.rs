//! From the rows of an answer to the rows of its jobs.

use std::collections::HashSet;
use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use fedcore::{Batch, Context, Row, SourceError, SourceErrorKind, rdf12};
use foldhash::quality::FixedState;
use oxrdf::Term;

use super::engine::ServerEngine;
use super::outcome::{AnswerSummary, RequestFailure};
use super::query_text::{Reading, SparqlRequest};
use super::results::pick;
use super::signature::Signature;

/// By what a row is known if it comes again.
#[derive(Clone, Copy)]
pub(super) enum Fingerprint {
    /// No other row of the subquery has it.
    Unique(u64),
    /// Other rows may look the same, so they are counted.
    Shared(u64),
}

/// Rows of one job.
pub(super) struct JobRows {
    pub(super) job: usize,
    pub(super) batch: Batch,
    pub(super) fingerprints: Vec<Fingerprint>,
}

impl JobRows {
    pub(super) fn new(job: usize, width: usize) -> Self {
        Self { job, batch: Batch::new(width), fingerprints: Vec::new() }
    }

    pub(super) fn push(&mut self, cells: Row, fingerprint: Fingerprint) {
        self.batch.push(cells);
        self.fingerprints.push(fingerprint);
    }
}

pub(super) struct Decoder {
    request: Arc<SparqlRequest>,
    /// The last row of the page before, until it has come again.
    first_row: Option<u64>,
    has_stable_labels: bool,
    /// The checked rows with blank nodes so far. Their labels tell them apart only within this answer.
    blank_rows: HashSet<(usize, u64)>,
    pub(super) summary: AnswerSummary,
}

impl Decoder {
    pub(super) fn new(request: Arc<SparqlRequest>, first_row: Option<u64>, has_stable_labels: bool) -> Self {
        let are_distinct = has_stable_labels
            && !request.has_markers
            && matches!(&request.branches[..], [only] if matches!(&only.reading, Reading::Checked(reader) if reader.has_distinct_rows()));
        let summary = AnswerSummary {
            rows_of_job: vec![0; request.branches.len()],
            distinct_rows: are_distinct.then(Vec::new),
            ..AnswerSummary::default()
        };
        Self { request, first_row, has_stable_labels, blank_rows: HashSet::new(), summary }
    }

    pub(super) async fn decode(
        &mut self,
        mut answer: Batch,
        engine: &ServerEngine,
        context: &Context,
    ) -> Result<Vec<JobRows>, RequestFailure> {
        let request = Arc::clone(&self.request);
        let dialect = engine.dialect();
        let needs_stable_labels = !self.has_stable_labels && engine.behaviour().stable_blank_labels;
        let mut read_atom = |atom: &mut Term| match atom {
            Term::BlankNode(node) if needs_stable_labels => *node = super::labels::as_stable(node),
            Term::Literal(literal) if let Some(meant) = dialect.read_literal(literal) => *literal = meant,
            _ => {}
        };
        for term in answer.cells_mut().iter_mut().flatten() {
            self.summary.has_rdf_12 |= rdf12::is_new_term(&*term);
            rdf12::change_atoms(term, &mut read_atom);
        }
        self.summary.last_row = answer.rows().last().map(without_labels).or(self.summary.last_row);
        let mut decoded: Vec<JobRows> = Vec::new();
        let mut unchecked: Vec<Vec<Row>> = vec![Vec::new(); request.branches.len()];
        for row in answer.cells_mut().chunks_exact_mut(request.width) {
            let Some(job) = self.job_of(row)? else { continue };
            self.summary.rows_of_job[job] += 1;
            request.branches[job].digits.restore(row, engine)?;
            match &request.branches[job].reading {
                Reading::Direct { keys: Some(keys), .. } if !keys.admits(row) => {}
                Reading::Direct { columns, .. } => {
                    let cells = pick(row, columns);
                    let fingerprint = Fingerprint::Shared(without_labels(&cells));
                    append(&mut decoded, job, cells, fingerprint);
                }
                Reading::Checked(reader) => unchecked[job].push(reader.slots(row)),
            }
        }
        for (job, rows) in unchecked.into_iter().enumerate().filter(|(_, rows)| !rows.is_empty()) {
            let Reading::Checked(reader) = &request.branches[job].reading else { continue };
            let read = reader.read(rows, dialect, context).await;
            for row in read.map_err(|error| RequestFailure::Fatal(error.into()))? {
                let fingerprint = match &row.identity {
                    Some(identity) => self.identify(job, identity),
                    None => Some(Fingerprint::Shared(without_labels(&row.cells))),
                };
                if let Some(fingerprint) = fingerprint {
                    append(&mut decoded, job, row.cells, fingerprint);
                }
            }
        }
        Ok(decoded)
    }

    pub(super) fn finish(self) -> Result<AnswerSummary, RequestFailure> {
        if self.first_row.is_some() { Err(unstable_pages()) } else { Ok(self.summary) }
    }

    /// Counts the row. `None` if it is of no job, or has come on the page before.
    fn job_of(&mut self, row: &[Option<Term>]) -> Result<Option<usize>, RequestFailure> {
        self.summary.rows += 1;
        if let Some(distinct_rows) = &mut self.summary.distinct_rows {
            distinct_rows.push(with_labels(row));
        }
        if let Some(expected) = self.first_row.take() {
            return if without_labels(row) == expected { Ok(None) } else { Err(unstable_pages()) };
        }
        if self.request.signature_column.is_some_and(|column| Signature::in_row(row, column).is_some()) {
            return Ok(None);
        }
        let job = if self.request.has_markers {
            row[..self.request.branches.len()].iter().position(Option::is_some)
        } else {
            self.request.end_column.is_none_or(|column| row[column].is_none()).then_some(0)
        };
        if job.is_none()
            && (self.request.end_column.is_none() || self.summary.end_row.replace(self.summary.rows).is_some())
        {
            let error = SourceError::new(SourceErrorKind::Malformed, "the answer has rows that do not fit the query");
            return Err(RequestFailure::Broken(error));
        }
        Ok(job)
    }

    /// `None` if the same row with the same blank nodes has come before.
    fn identify(&mut self, job: usize, identity: &[Option<Term>]) -> Option<Fingerprint> {
        let exact = with_labels(identity);
        if self.has_stable_labels || !identity.iter().flatten().any(fedcore::rdf12::has_blank_node) {
            return Some(Fingerprint::Unique(exact));
        }
        self.blank_rows.insert((job, exact)).then(|| Fingerprint::Shared(without_labels(identity)))
    }
}

fn append(decoded: &mut Vec<JobRows>, job: usize, cells: Row, fingerprint: Fingerprint) {
    match decoded.last_mut() {
        Some(rows) if rows.job == job => rows.push(cells, fingerprint),
        _ => {
            let mut rows = JobRows::new(job, cells.len());
            rows.push(cells, fingerprint);
            decoded.push(rows);
        }
    }
}

fn unstable_pages() -> RequestFailure {
    let message = "the server caps its answers, and its pages do not follow each other";
    RequestFailure::Broken(SourceError::new(SourceErrorKind::Incomplete, message))
}

fn with_labels(row: &[Option<Term>]) -> u64 {
    let mut hasher = DefaultHasher::new();
    row.hash(&mut hasher);
    hasher.finish()
}

/// Blank nodes all look alike here, since their labels change from one answer to the next.
fn without_labels(row: &[Option<Term>]) -> u64 {
    // It is taken of every row, but only read when an answer has to be asked for again. So speed matters most.
    let mut hasher = FixedState::default().build_hasher();
    for cell in row {
        match cell {
            Some(term) if rdf12::has_blank_node(term) => {
                rdf12::atoms(term).for_each(|atom| (!atom.is_blank_node()).then_some(atom).hash(&mut hasher));
                hasher.write_u8(0xfe);
            }
            _ => cell.hash(&mut hasher),
        }
    }
    hasher.finish()
}
