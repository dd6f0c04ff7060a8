//! What each operator really did.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use fedcore::{Context, Selection};
use fedplan::{PhysicalPlan, PlanId};
use futures::{StreamExt, stream};

use crate::rows::{TableStream, lock};

/// The measurements of one run, by operator. Clones share them.
#[derive(Debug, Clone, Default)]
pub(crate) struct Measurements {
    operators: Arc<Mutex<HashMap<PlanId, OperatorCounters>>>,
    /// The last plan that took over from a failed one.
    replacement: Arc<Mutex<Option<(PhysicalPlan, Selection)>>>,
}

#[derive(Debug, Default)]
struct OperatorCounters {
    rows: u64,
    requests: Arc<AtomicU64>,
    span: Option<(Instant, Instant)>,
}

/// The measurements of one operator.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct OperatorStats {
    /// The rows that it gave, in all its evaluations.
    pub(crate) rows: u64,
    /// Its own requests. One that serves several operators counts for one of them.
    pub(crate) requests: u64,
    /// The time from its first start to its last result.
    pub(crate) time: Duration,
}

impl Measurements {
    /// The measurements of an operator, if it ran.
    pub(crate) fn of(&self, operator: PlanId) -> Option<OperatorStats> {
        let operators = lock(&self.operators);
        let entry = operators.get(&operator)?;
        let (start, end) = entry.span?;
        Some(OperatorStats { rows: entry.rows, requests: entry.requests.load(Ordering::Relaxed), time: end - start })
    }

    pub(crate) fn replace_plan(&self, plan: PhysicalPlan, selection: Selection) {
        *lock(&self.replacement) = Some((plan, selection));
    }

    pub(crate) fn take_replacement(&self) -> Option<(PhysicalPlan, Selection)> {
        lock(&self.replacement).take()
    }

    /// A context whose requests count for an operator.
    pub(crate) fn counting(&self, operator: PlanId, context: &Context) -> Context {
        context.with_tally(Arc::clone(&lock(&self.operators).entry(operator).or_default().requests))
    }

    pub(crate) fn watching(&self, operator: PlanId, mut rows: TableStream) -> TableStream {
        let measurements = self.clone();
        let started = Instant::now();
        let watched = stream::poll_fn(move |context| {
            let next = rows.poll_next_unpin(context);
            let mut operators = lock(&measurements.operators);
            let entry = operators.entry(operator).or_default();
            entry.span = Some((entry.span.map_or(started, |span| span.0), Instant::now()));
            if let std::task::Poll::Ready(Some(Ok(table))) = &next {
                entry.rows += table.len() as u64;
            }
            next
        });
        watched.boxed()
    }
}
