//! One call of the source: its subqueries, spread over sequences of requests that go side by side.

use std::sync::Arc;

use fedcore::{Context, SourceError, SourceErrorKind, Subquery, TaggedBatchStream};
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::Term;

use super::census::Census;
use super::connection::Connection;
use super::examine::{test_abilities, test_sparql_12};
use super::job::{Job, MAX_JOBS, normalize};
use super::pending_response::EndpointCall;
use super::profile::Profile;
use super::query_text::{needs_tests, route, spell_out_zero_length};
use super::sequence::RequestSequence;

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
            let patterns: Vec<_> = tested.map(|subquery| &subquery.pattern).collect();
            test_abilities(&connection, &patterns, &context).await?;
        }
        test_sparql_12(&connection, &subqueries, &context).await?;
        let profile = connection.profile();
        for subquery in subqueries.iter_mut().filter(|subquery| subquery.bindings.is_some()) {
            drop_unusable_keys(subquery, &profile);
        }
        check_blank_keys(&subqueries, &profile)?;
        let censuses = Census::of_call(&subqueries, &profile);
        let mut batches = match censuses.is_empty() {
            true => send(connection, subqueries, context),
            false => send_with_censuses(connection, subqueries, censuses, context).await?,
        };
        while let Some(batch) = batches.next().await {
            yield batch?;
        }
    })
}

fn send(connection: Connection, subqueries: Vec<Subquery>, context: Context) -> TaggedBatchStream {
    let profile = connection.profile();
    let is_lazy = subqueries.iter().all(|subquery| subquery.demand.is_some() && subquery.bindings.is_some());
    let side_by_side = if is_lazy { 2 } else { connection.client.parallelism() };
    let call = Arc::new(EndpointCall::new(connection, context, subqueries));
    let sequences = pack(&call, &profile).into_iter().map(move |jobs| RequestSequence::new(Arc::clone(&call), jobs));
    let answers = stream::iter(sequences).map(|sequence| stream::try_unfold(sequence, RequestSequence::next).boxed());
    answers.flatten_unordered(side_by_side).boxed()
}

/// No row goes out before the censuses have shown that it is right. If one fails, the caller asks for less.
async fn send_with_censuses(
    connection: Connection,
    mut subqueries: Vec<Subquery>,
    censuses: Vec<Census>,
    context: Context,
) -> Result<TaggedBatchStream, SourceError> {
    let asked = subqueries.len();
    let originals = subqueries.clone();
    subqueries.extend(censuses.iter().map(|census| census.subquery.clone()));
    let mut memory = context.reserve();
    let mut held = Vec::new();
    let mut counted = vec![Vec::new(); censuses.len()];
    let mut batches = send(connection.clone(), subqueries, context.clone());
    while let Some((place, batch)) = batches.try_next().await? {
        memory.add_batch(&batch)?;
        match place.checked_sub(asked) {
            Some(census) => counted[census].extend(batch.rows().map(<[_]>::to_vec)),
            None => held.push((place, batch)),
        }
    }
    let engine = connection.profile().engine;
    let mut failed = censuses.iter().zip(&counted).filter(|(census, rows)| !census.is_borne_out_by(rows, &engine));
    if let Some((census, _)) = failed.next() {
        if census.is_for_twins() {
            connection.learn(|profile| profile.has_twin_strings = true);
            return Ok(evaluate(&connection, originals, &context));
        }
        connection.remember_refusal(&originals[census.index].pattern);
        return Err(SourceError::new(
            SourceErrorKind::Unsupported,
            "the server sorts or adds these values in its own way",
        ));
    }
    Ok(stream::iter(held).map(Ok).boxed())
}

/// Brings a subquery into the form in which it is judged and sent.
pub(super) fn prepare(subquery: &mut Subquery) {
    normalize(subquery);
    if !subquery.as_written {
        spell_out_zero_length(&mut subquery.pattern);
    }
}

/// A key that cannot be written would find no row, though the server has one.
fn check_blank_keys(subqueries: &[Subquery], profile: &Profile) -> Result<(), SourceError> {
    let mut terms =
        subqueries.iter().flat_map(|subquery| &subquery.bindings).flat_map(|keys| keys.rows.iter().flatten());
    let is_lost = |term: &Term| matches!(term, Term::BlankNode(node) if profile.engine.blank_node_iri(node).is_none());
    if profile.engine.takes_blank_keys() && terms.any(is_lost) {
        return Err(SourceError::new(SourceErrorKind::Incomplete, "a blank node has a label that cannot be sent back"));
    }
    Ok(())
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
