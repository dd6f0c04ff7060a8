//! One call of the source: its subqueries, spread over sequences of requests that go side by side.

use std::sync::Arc;

use fedcore::{Context, SourceError, SourceErrorKind, Subquery, TaggedBatchStream};
use futures::{StreamExt, stream};

use super::connection::Connection;
use super::examine::test_features;
use super::job::{Job, normalize};
use super::open_answer::EndpointCall;
use super::profile::Profile;
use super::sequence::{MAX_JOBS, RequestSequence};
use super::wording::{features, needs_tests, route, spell_out_zero_length};

pub(super) fn evaluate(connection: &Connection, mut subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
    let connection = connection.clone();
    let context = context.clone();
    Box::pin(async_stream::try_stream! {
        subqueries.iter_mut().for_each(prepare);
        if subqueries.iter().any(|subquery| connection.has_refused(&subquery.pattern)) {
            Err(SourceError::new(SourceErrorKind::Unsupported, "the server has refused this subquery before"))?;
        }
        if subqueries.iter().any(needs_tests) {
            let tested = subqueries.iter().filter(|subquery| !subquery.as_written);
            let needed = tested.flat_map(|subquery| features(&subquery.pattern)).collect();
            test_features(&connection, &needed, &context).await?;
        }
        let profile = connection.profile();
        for subquery in subqueries.iter_mut().filter(|subquery| subquery.bindings.is_some()) {
            drop_unusable_keys(subquery, &profile);
        }
        let is_lazy = subqueries.iter().all(|subquery| subquery.demand.is_some() && subquery.bindings.is_some());
        let side_by_side = if is_lazy { 2 } else { connection.client.parallelism() };
        let call = Arc::new(EndpointCall::new(connection, context, subqueries));
        let sequences = pack(&call, &profile).into_iter().map(move |jobs| RequestSequence::new(Arc::clone(&call), jobs));
        let answers = stream::iter(sequences).map(|sequence| stream::try_unfold(sequence, RequestSequence::next).boxed());
        let mut batches = answers.flatten_unordered(side_by_side);
        while let Some(batch) = batches.next().await {
            yield batch?;
        }
    })
}

/// Brings a subquery into the form in which it is judged and sent.
pub(super) fn prepare(subquery: &mut Subquery) {
    normalize(subquery);
    if !subquery.as_written {
        spell_out_zero_length(&mut subquery.pattern);
    }
}

/// Keys for a variable that is computed here cannot be sent. The caller drops the other rows.
fn drop_unusable_keys(subquery: &mut Subquery, profile: &Profile) {
    if route(subquery, profile).is_some() {
        return;
    }
    let keys = subquery.bindings.take_if(|bindings| !bindings.rows.is_empty());
    let is_computed = |variable| {
        let mut operators = fedcore::algebra::subpatterns(&subquery.pattern);
        operators.any(|operator| matches!(operator, spargebra::algebra::GraphPattern::Extend { variable: own, .. } if own == variable))
    };
    if keys.as_ref().is_some_and(|keys| !keys.variables.iter().any(is_computed)) {
        subquery.bindings = keys;
    }
}

/// Cuts the subqueries into jobs, and groups those that can share a request.
fn pack(call: &EndpointCall, profile: &Profile) -> Vec<Vec<Job>> {
    let block_size = if call.is_one_answer { usize::MAX } else { profile.block_size() };
    let mut alone: Vec<Vec<Job>> = Vec::new();
    // The groups that have room for more, with their bindings so far.
    let mut shared: Vec<(usize, Vec<Job>)> = Vec::new();
    for (index, subquery) in call.subqueries.iter().enumerate() {
        let has_rows = subquery.limit != Some(0) && subquery.bindings.as_ref().is_none_or(|keys| !keys.rows.is_empty());
        let mut rest = has_rows.then(|| Job::whole(index, subquery));
        while let Some(mut job) = rest {
            rest = (job.bindings.len() > block_size && job.can_split(subquery)).then(|| job.split_off(block_size));
            let fits = |(bindings, jobs): &&mut (usize, Vec<Job>)| {
                let has_room = jobs.len() < MAX_JOBS && bindings + job.bindings.len() <= profile.request_size();
                (has_room || call.is_one_answer) && jobs.last().is_none_or(|last| last.subquery != index)
            };
            if job.stands_alone(subquery, profile) {
                alone.push(vec![job]);
            } else if let Some((bindings, jobs)) = shared.iter_mut().find(fits) {
                *bindings += job.bindings.len();
                jobs.push(job);
            } else {
                shared.push((job.bindings.len(), vec![job]));
            }
        }
    }
    alone.into_iter().chain(shared.into_iter().map(|(_, jobs)| jobs)).collect()
}
