//! What a scan remembers from one evaluation to the next.

use std::collections::HashMap;
use std::sync::Arc;

use fedcore::Reservation;
use oxrdf::Variable;

use crate::error::Result;
use crate::rows::{BufferedTable, JoinIndex, RowSet, Table};
use crate::runtime::SharedTask;

/// The keys that a scan has sent so far, and what they found.
#[derive(Default)]
pub(super) struct KeyHistory {
    pub(super) fetch: FetchState,
    pub(super) keys_sent: usize,
    pub(super) rows_found: usize,
    /// By the variables of the keys.
    pub(super) answered: HashMap<Arc<[Variable]>, AnsweredKeys>,
}

/// The rows for some values of one set of variables.
pub(super) struct AnsweredKeys {
    /// `None` once all of the member's rows are here.
    pub(super) keys: Option<RowSet>,
    pub(super) rows: JoinIndex,
    pub(super) memory: Reservation,
}

/// A *fetch* reads all of a member's rows in place of sending it keys.
#[derive(Default)]
pub(super) struct FetchState {
    /// Its result is `None` if the fetch was given up.
    pub(super) task: Option<SharedTask<Option<Arc<BufferedTable>>>>,
    /// The seconds that a fetch is now expected to take, if one was given up.
    pub(super) revised_seconds: Option<f64>,
    /// The seconds that keys have cost beyond the round trips that a fetch would also have taken.
    pub(super) spent_on_keys: f64,
}

impl FetchState {
    pub(super) fn forget_if_given_up(&mut self) {
        self.task.take_if(|task| matches!(task.peek(), Some(Ok(None))));
    }
}

impl KeyHistory {
    /// Keeps the whole answer for some keys, so that they are not sent again.
    pub(super) fn remember(&mut self, keys: &Table, rows: &Table, memory: Reservation) -> Result<()> {
        self.keys_sent += keys.len();
        self.rows_found += rows.len();
        let answered = self.answered.entry(Arc::clone(keys.variables())).or_insert_with(|| AnsweredKeys {
            keys: Some(RowSet::new(Arc::clone(keys.variables()))),
            rows: JoinIndex::new(rows.emptied(), keys.variables()),
            memory,
        });
        let Some(known) = &mut answered.keys else { return Ok(()) };
        // Another block may have answered some of these keys meanwhile.
        let new = RowSet::of(&known.insert_all(keys)).semi_join(rows);
        answered.rows.append(&new);
        Ok(answered.memory.add_rows(keys.len() + new.len(), new.width())?)
    }
}
