//! The rows that have gone out, so that a second plan can go on where the first one failed.

use fedcore::{MemberError, MemoryBudget, Reservation};
use fedplan::{Operator, PhysicalPlan};
use oxrdf::Variable;

use crate::error::Result;
use crate::rows::{RowSet, Table};

pub(super) struct DeliveredResults {
    /// `None` if no replica could take over, and rows need not be kept.
    rows: Option<RowSet>,
    /// For each row, how often it has gone out, and how often the current plan has given it.
    counts: Vec<(usize, usize)>,
    sent: usize,
    /// The LIMIT at the top of the plan, if any rows at all may make up the answer.
    limit: Option<usize>,
    failure: Option<MemberError>,
    memory: Reservation,
}

impl DeliveredResults {
    /// Rows are told apart by the plan's first `columns`, since another plan may give a row another provenance.
    pub(super) fn new(plan: &PhysicalPlan, columns: &[Variable], keeps_rows: bool, budget: &MemoryBudget) -> Self {
        let limit = match plan.root.operator() {
            Operator::Slice { start: 0, length, .. } => *length,
            _ => None,
        };
        let rows = keeps_rows.then(|| RowSet::new(columns));
        Self { rows, counts: Vec::new(), sent: 0, limit, failure: None, memory: budget.reserve() }
    }

    /// The rows that have not gone out yet.
    pub(super) fn admit(&mut self, table: Table) -> Result<Table> {
        let Some(rows) = &mut self.rows else {
            self.sent += table.len();
            return Ok(table);
        };
        let (known, width) = (self.counts.len(), rows.table().width());
        let new = table.filter(|row| {
            let index = rows.insert(&table.row(row)[..width]).0;
            self.counts.resize(rows.table().len(), (0, 0));
            let (sent, given) = &mut self.counts[index];
            *given += 1;
            let is_new = *given > *sent && self.limit.is_none_or(|limit| self.sent < limit);
            *sent += usize::from(is_new);
            self.sent += usize::from(is_new);
            is_new
        });
        self.memory.add_rows(self.counts.len() - known, table.width() + 3)?;
        Ok(new)
    }

    pub(super) fn is_full(&self) -> bool {
        self.limit.is_some_and(|limit| self.sent >= limit)
    }

    pub(super) fn can_start_over(&self) -> bool {
        self.sent == 0 || self.rows.is_some()
    }

    pub(super) fn start_over(&mut self, failure: MemberError) {
        self.failure = Some(failure);
        self.counts.iter_mut().for_each(|(_, given)| *given = 0);
    }

    /// Fails if the last plan has not confirmed a row that an earlier one sent, as happens with
    /// blank nodes and random values: the rows then make up no one answer.
    pub(super) fn close(self) -> Result<()> {
        let is_unconfirmed = !self.is_full() && self.counts.iter().any(|(sent, given)| sent > given);
        self.failure.filter(|_| is_unconfirmed).map_or(Ok(()), |failure| Err(failure.into()))
    }
}
