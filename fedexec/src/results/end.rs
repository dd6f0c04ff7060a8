//! Tells the observers of a query's end.

use fedcore::{Context, QueryOutcome};

/// Tells them once. If it is dropped before, the query was cancelled.
#[derive(Default)]
pub(crate) struct QueryEnd(Option<Context>);

impl QueryEnd {
    pub(crate) fn new(context: Context) -> Self {
        Self(Some(context))
    }

    pub(crate) fn tell(&mut self, outcome: QueryOutcome<'_>) {
        if let Some(context) = self.0.take() {
            context.end_query(outcome);
        }
    }
}

impl Drop for QueryEnd {
    fn drop(&mut self) {
        self.tell(QueryOutcome::Cancelled);
    }
}
