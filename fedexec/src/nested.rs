//! Answering a subquery by running it as a query, for sources that are federations themselves.

use std::sync::Arc;

use async_stream::try_stream;
use fedcore::algebra::{first_rows, project};
use fedcore::{
    Batch, BatchStream, Capabilities, Context, Federation, Language, Source, SourceError, SourceErrorKind, Subquery,
    TaggedBatchStream, evaluate_as_union, evaluate_each,
};
use futures::{StreamExt, TryStreamExt};
use spargebra::Query;

use crate::error::{Error, Result};
use crate::rows::{RowSet, Table, TableStream, TermStore};
use crate::runtime::{Demand, Input};

/// A nested query cuts its keys into the blocks that its own members take.
const BLOCK_SIZE: usize = 10_000;

pub(crate) fn capabilities(federation: &Federation) -> Capabilities {
    let members: Vec<Capabilities> = federation.iter().map(|(_, member)| member.capabilities()).collect();
    Capabilities::new(Language::Sparql)
        .with_block_size(BLOCK_SIZE)
        .with_stable_blank_nodes(members.iter().all(|member| member.stable_blank_nodes))
        .with_local(members.iter().all(|member| member.local))
}

/// `start` plans and runs a query whose terms go into `store`.
pub(crate) fn evaluate<F>(
    subquery: Subquery,
    store: Arc<TermStore>,
    start: impl FnOnce(Query, Input) -> F + Send + 'static,
) -> BatchStream
where
    F: Future<Output = Result<TableStream>> + Send,
{
    let batches = try_stream! {
        let pattern = subquery.limit.into_iter().fold(project(subquery.pattern, subquery.variables.clone()), first_rows);
        let keys = subquery.bindings.map(|bindings| {
            let count = bindings.rows.len();
            store.table(bindings.variables, bindings.rows.into_iter().flatten().map(Some), count)
        });
        let wanted = keys.transpose()?.as_ref().map(RowSet::of);
        let keys = wanted.as_ref().map(|wanted| Arc::new(wanted.table().clone())).filter(|keys| keys.width() > 0);
        let input = Input::default().with_keys(keys).with_demand(subquery.demand.map_or(Demand::All, Demand::About));
        let mut rows = start(Query::Select { dataset: None, pattern, base_iri: None }, input).await?;
        while let Some(table) = rows.try_next().await? {
            let table = wanted.as_ref().map(|wanted| wanted.semi_join(&table)).unwrap_or(table);
            yield to_batch(&table.project(subquery.variables.as_slice()), &store);
        }
    };
    batches.map_err(source_error).boxed()
}

fn to_batch(table: &Table, store: &TermStore) -> Batch {
    let terms = store.terms();
    let mut batch = Batch::new(table.width());
    table.rows().for_each(|row| batch.push(row.iter().map(|&id| terms.get(id).cloned())));
    batch
}

/// Runs one query for all subqueries, so that the inner members get batches too, and blank nodes have one label each.
pub(crate) fn evaluate_together(
    source: &impl Source,
    subqueries: Vec<Subquery>,
    context: &Context,
) -> TaggedBatchStream {
    match source.capabilities().stable_blank_nodes {
        true => evaluate_each(source, subqueries, context),
        false => evaluate_as_union(source, &subqueries, context),
    }
}

pub(crate) fn source_error(error: Error) -> SourceError {
    let kind = match &error {
        // The source behind a mapping has no name of its own.
        Error::Member(member) if member.member.is_empty() => return member.cause.clone(),
        Error::Member(member) => member.cause.kind(),
        Error::Timeout { .. } => SourceErrorKind::Timeout,
        Error::Memory { .. } => SourceErrorKind::TooLarge,
        _ => SourceErrorKind::Other,
    };
    SourceError::new(kind, error)
}
