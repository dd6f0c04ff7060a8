//! Keeping a probe's edges for the run, and answering calls from them.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use fedcore::{Context, Subquery, TaggedBatchStream};
use futures::{StreamExt, TryStreamExt, stream};

use super::edges::KnownEdges;
use super::solve::solve;
use crate::mutex::lock;

/// The edges that the endpoints have found in one run.
#[derive(Default)]
struct EdgesOfRun(Mutex<HashMap<RunKey, Arc<KnownEdges>>>);

/// The key under which one endpoint keeps its edges in a run's context.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::endpoint) struct RunKey(u64);

impl RunKey {
    pub(in crate::endpoint) fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }

    /// Replaces the edges of an earlier probe, which may belong to an earlier query in the same context.
    pub(in crate::endpoint) fn keep(self, edges: KnownEdges, context: &Context) {
        let of_run = context.scratch::<EdgesOfRun>();
        let mut by_endpoint = lock(&of_run.0);
        if edges.is_empty() {
            by_endpoint.remove(&self);
        } else {
            by_endpoint.insert(self, Arc::new(edges));
        }
    }

    pub(in crate::endpoint) fn edges(self, context: &Context) -> Option<Arc<KnownEdges>> {
        lock(&context.scratch::<EdgesOfRun>().0).get(&self).cloned()
    }
}

pub(in crate::endpoint) fn is_answered(edges: &KnownEdges, subquery: &Subquery) -> bool {
    solve(subquery, edges).is_some_and(|solved| solved.open_keys.is_empty())
}

/// Gives the rows that the edges prove complete, and calls `ask` for the other subqueries and keys.
pub(in crate::endpoint) fn answer_or_ask(
    edges: &KnownEdges,
    subqueries: Vec<Subquery>,
    ask: impl FnOnce(Vec<Subquery>) -> TaggedBatchStream,
) -> TaggedBatchStream {
    let mut known = Vec::new();
    let mut remaining = Vec::new();
    let mut places = Vec::new();
    for (place, mut subquery) in subqueries.into_iter().enumerate() {
        if let Some(solved) = solve(&subquery, edges) {
            if !solved.rows.is_empty() {
                known.push(Ok((place, solved.rows)));
            }
            match &mut subquery.bindings {
                Some(bindings) if !solved.open_keys.is_empty() => bindings.rows = solved.open_keys,
                _ => continue,
            }
        }
        remaining.push(subquery);
        places.push(place);
    }
    // The known rows come last, since a caller takes a refusal after the first row for a failure.
    let asked = ask(remaining).map_ok(move |(index, batch)| (places[index], batch));
    asked.chain(stream::iter(known)).scan(false, end_after_error).boxed()
}

fn end_after_error<T, E>(has_failed: &mut bool, next: Result<T, E>) -> std::future::Ready<Option<Result<T, E>>> {
    let had_failed = std::mem::replace(has_failed, next.is_err());
    std::future::ready((!had_failed).then_some(next))
}
