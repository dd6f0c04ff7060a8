//! Reading an answer that is larger than the server's cap.

use std::collections::HashSet;

use fedcore::{SourceError, SourceErrorKind};

use super::outcome::AnswerSummary;

/// The next page of a job.
#[derive(Debug, Clone)]
pub(super) struct ResultPage {
    pub(super) size: usize,
    pub(super) offset: usize,
    proof: Proof,
    /// Whether the server says when it cuts, so that a page that is not full is the last.
    announces_cap: bool,
}

/// What shows that the pages leave nothing out.
///
/// Pages overlap by one row, so each must have a row, and an empty one is not mistaken for the end of the answer.
#[derive(Debug, Clone)]
enum Proof {
    /// The rows are sorted, and each page starts with the last row of the one before.
    Overlap(Option<u64>),
    /// The rows are distinct, and as many different ones have come as the offset says. That spares
    /// the server a sort of the whole answer for each page.
    Count(HashSet<u64>),
}

impl ResultPage {
    /// What follows an answer that was cut after two rows or more.
    pub(super) fn after_cut(summary: &AnswerSummary) -> Self {
        let announces_cap = summary.announced_cap.is_some();
        match &summary.distinct_rows {
            Some(rows) => {
                let proof = Proof::Count(rows.iter().copied().collect());
                Self { size: summary.rows, offset: summary.rows - 1, proof, announces_cap }
            }
            None => Self { size: summary.rows, offset: 0, proof: Proof::Overlap(None), announces_cap },
        }
    }

    pub(super) fn is_sorted(&self) -> bool {
        matches!(self.proof, Proof::Overlap(_))
    }

    /// The fingerprint of the row that this page must start with.
    pub(super) fn first_row(&self) -> Option<u64> {
        if let Proof::Overlap(row) = self.proof { row } else { None }
    }

    /// The page so many places further on, if it can be asked for before this one has come. That is so
    /// for unsorted pages, whose first row is not compared with the page before.
    pub(super) fn ahead(&self, pages: usize) -> Option<Self> {
        let offset = self.offset.checked_add((self.size - 1).checked_mul(pages)?)?;
        // Only its place matters for the request. Its rows are checked when its turn comes.
        let proof = Proof::Count(HashSet::new());
        (!self.is_sorted()).then_some(Self { size: self.size, offset, proof, announces_cap: self.announces_cap })
    }

    /// Whether the two are asked for in the same words.
    pub(super) fn is_same_place(&self, other: &Self) -> bool {
        (self.offset, self.size, self.is_sorted()) == (other.offset, other.size, other.is_sorted())
    }

    /// Moves past the page that came. `false` if it was the last.
    pub(super) fn turn(&mut self, summary: &AnswerSummary) -> Result<bool, SourceError> {
        if self.is_sorted() && summary.rows == 0 {
            return Err(SourceError::new(
                SourceErrorKind::Incomplete,
                "the server caps its answers, and sends an empty page",
            ));
        }
        let overlap = usize::from(!self.is_sorted() || self.first_row().is_some());
        let goes_on = if self.announces_cap { summary.rows >= self.size } else { summary.rows > overlap };
        let end = self.offset + summary.rows;
        self.offset = end.saturating_sub(1);
        match &mut self.proof {
            Proof::Overlap(row) => *row = summary.last_row,
            Proof::Count(seen) => {
                seen.extend(summary.distinct_rows.iter().flatten());
                if seen.len() != end {
                    (self.offset, self.proof) = (0, Proof::Overlap(None));
                    return Ok(true);
                }
            }
        }
        Ok(goes_on)
    }
}
