//! Reading an answer that is larger than the server's cap.

use std::collections::HashSet;

use super::decode::Tally;

/// The next page of a job.
#[derive(Debug, Clone)]
pub(super) struct Page {
    pub(super) size: usize,
    pub(super) offset: usize,
    proof: Proof,
    /// Whether the server says when it cuts, so that a page that is not full is the last.
    announces_cap: bool,
}

/// What shows that the pages leave nothing out.
#[derive(Debug, Clone)]
enum Proof {
    /// The rows are sorted, and each page starts with the last row of the one before.
    Overlap(Option<u64>),
    /// The rows are distinct, and as many different ones have come as the offset says. That spares
    /// the server a sort of the whole answer for each page.
    Count(HashSet<u64>),
}

impl Page {
    /// What follows an answer that was cut.
    pub(super) fn after_cut(tally: &Tally) -> Self {
        let announces_cap = tally.announced_cap.is_some();
        match &tally.distinct_rows {
            Some(rows) => {
                let proof = Proof::Count(rows.iter().copied().collect());
                Self { size: tally.rows, offset: tally.rows, proof, announces_cap }
            }
            None => Self { size: tally.rows, offset: 0, proof: Proof::Overlap(None), announces_cap },
        }
    }

    pub(super) fn is_sorted(&self) -> bool {
        matches!(self.proof, Proof::Overlap(_))
    }

    /// The fingerprint of the row that this page must start with.
    pub(super) fn first_row(&self) -> Option<u64> {
        if let Proof::Overlap(row) = self.proof { row } else { None }
    }

    /// Moves past the page that came. `false` if it was the last.
    pub(super) fn turn(&mut self, tally: &Tally) -> bool {
        let overlap = usize::from(self.first_row().is_some());
        let goes_on = if self.announces_cap { tally.rows >= self.size } else { tally.rows > overlap };
        self.offset += tally.rows;
        match &mut self.proof {
            Proof::Overlap(row) => (*row, self.offset) = (tally.last_row, self.offset.saturating_sub(1)),
            Proof::Count(seen) => {
                seen.extend(tally.distinct_rows.iter().flatten());
                if seen.len() != self.offset {
                    (self.offset, self.proof) = (0, Proof::Overlap(None));
                    return true;
                }
            }
        }
        goes_on
    }
}
