//! One call of the source: its subqueries, spread over runs of requests that go side by side.

use std::sync::{Arc, OnceLock};

use fedcore::{Context, SourceError, SourceErrorKind, Subquery, TaggedBatchStream};
use futures::{StreamExt, stream};

use super::job::Job;
use super::run::Run;
use super::{SparqlEndpoint, virtuoso};

/// More branches than this make a query that some servers are slow to compile.
pub(super) const MAX_JOBS: usize = 128;

pub(super) struct Call {
    pub(super) endpoint: SparqlEndpoint,
    pub(super) context: Context,
    pub(super) subqueries: Vec<Subquery>,
    /// The one answer whose blank nodes the caller may compare.
    answer_with_blank_nodes: OnceLock<u64>,
}

impl Call {
    pub(super) fn claim_blank_nodes(&self, answer: u64) -> Result<(), SourceError> {
        if *self.answer_with_blank_nodes.get_or_init(|| answer) == answer {
            return Ok(());
        }
        let message = "the query compares blank nodes that the server will not send in one answer";
        Err(SourceError::new(SourceErrorKind::Incomplete, message))
    }
}

pub(super) fn evaluate(
    endpoint: &SparqlEndpoint,
    mut subqueries: Vec<Subquery>,
    context: &Context,
) -> TaggedBatchStream {
    let profile = endpoint.profile();
    let mut runs: Vec<Vec<Job>> = Vec::new();
    let is_one_answer = !profile.is_virtuoso() && subqueries.iter().any(|subquery| subquery.needs_blank_identity);
    let block_size = if is_one_answer { usize::MAX } else { profile.block_size() };
    let request_size = if is_one_answer { usize::MAX } else { profile.request_size() };
    // The runs that have room for more, with their bindings so far.
    let mut open: Vec<(usize, Vec<Job>)> = Vec::new();
    for (index, subquery) in subqueries.iter_mut().enumerate() {
        if profile.is_virtuoso() && !virtuoso::accepts(subquery) {
            // It may take the pattern alone, and the caller drops the other rows.
            subquery.bindings.take_if(|bindings| !bindings.rows.is_empty());
        }
        let mut rest = Some(Job::whole(index, subquery))
            .filter(|job| subquery.limit != Some(0) && (subquery.bindings.is_none() || !job.bindings.is_empty()));
        while let Some(mut job) = rest {
            rest = (job.bindings.len() > block_size && job.can_split(subquery)).then(|| job.split_off(block_size));
            let fits = |(bindings, jobs): &&mut (usize, Vec<Job>)| {
                let has_room =
                    is_one_answer || (jobs.len() < MAX_JOBS && bindings + job.bindings.len() <= request_size);
                has_room && jobs.last().is_none_or(|last| last.subquery != index)
            };
            if job.stands_alone(subquery, &profile) {
                runs.push(vec![job]);
            } else if let Some((bindings, jobs)) = open.iter_mut().find(fits) {
                *bindings += job.bindings.len();
                jobs.push(job);
            } else {
                open.push((job.bindings.len(), vec![job]));
            }
        }
    }
    runs.extend(open.into_iter().map(|(_, jobs)| jobs));
    let is_lazy = subqueries.iter().all(|subquery| subquery.demand.is_some() && subquery.bindings.is_some());
    let side_by_side = if is_lazy { 2 } else { endpoint.client.parallelism() };
    let (endpoint, context) = (endpoint.clone(), context.clone());
    let call = Arc::new(Call { endpoint, context, subqueries, answer_with_blank_nodes: OnceLock::new() });
    let mut batches = stream::iter(runs)
        .map(move |jobs| stream::try_unfold(Run::new(Arc::clone(&call), jobs, is_one_answer), Run::next).boxed())
        .flatten_unordered(side_by_side);
    Box::pin(async_stream::try_stream! {
        while let Some(batch) = batches.next().await {
            yield batch?;
        }
    })
}
