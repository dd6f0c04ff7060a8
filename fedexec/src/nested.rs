//! Answering a subquery by running it as a query, for sources that are federations themselves.

use std::sync::Arc;

use async_stream::try_stream;
use fedcore::{
    Batch, BatchStream, Capabilities, Context, Federation, Language, Source, SourceError, SourceErrorKind, Subquery,
    TaggedBatchStream,
};
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::{Literal, Term, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;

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
        let pattern = selected(subquery.pattern, &subquery.variables, subquery.limit);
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
    if source.capabilities().stable_blank_nodes {
        return evaluate_apart(source, subqueries, context);
    }
    let (union, columns) = tagged_union(&subqueries);
    let split = move |batch: Batch| {
        let mut parts: Vec<Batch> = columns.iter().map(|own| Batch::new(own.len())).collect();
        for row in batch.rows() {
            if let Some(Term::Literal(tag)) = &row[0]
                && let Some((part, own)) =
                    tag.value().parse().ok().and_then(|at: usize| parts.get_mut(at).zip(columns.get(at)))
            {
                part.push(own.iter().map(|&column| row[column].clone()));
            }
        }
        stream::iter(parts.into_iter().enumerate().filter(|(_, part)| !part.is_empty()).map(Ok))
    };
    source.evaluate(union, context).map_ok(split).try_flatten().boxed()
}

/// Runs one query for each. Blank nodes that are compared across them need stable labels.
pub(crate) fn evaluate_apart(source: &impl Source, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
    let compares = subqueries.len() > 1 && subqueries.iter().any(|subquery| subquery.needs_blank_identity);
    if compares && !source.capabilities().stable_blank_nodes {
        let refusal = SourceError::new(SourceErrorKind::Unsupported, "confidential keys cannot share a query");
        return stream::iter([Err(refusal)]).boxed();
    }
    let each = subqueries.into_iter().enumerate();
    stream::select_all(each.map(|(index, one)| source.evaluate(one, context).map_ok(move |batch| (index, batch))))
        .boxed()
}

fn selected(pattern: GraphPattern, variables: &[Variable], limit: Option<usize>) -> GraphPattern {
    let inner = GraphPattern::Project { inner: Box::new(pattern), variables: variables.to_vec() };
    if limit.is_some() { GraphPattern::Slice { inner: Box::new(inner), start: 0, length: limit } } else { inner }
}

/// A subquery whose first column numbers the branch, and each branch's columns in it.
fn tagged_union(subqueries: &[Subquery]) -> (Subquery, Vec<Vec<usize>>) {
    let longest = subqueries.iter().flat_map(|one| &one.variables).map(|variable| variable.as_str().len()).max();
    let tag = Variable::new_unchecked("t".repeat(longest.unwrap_or(0) + 1));
    let mut variables = indexmap::IndexSet::from([tag.clone()]);
    let columns =
        subqueries.iter().map(|one| one.variables.iter().map(|v| variables.insert_full(v.clone()).0).collect());
    let columns = columns.collect();
    let branches = subqueries.iter().zip(0_i64..).map(|(one, index)| GraphPattern::Extend {
        inner: Box::new(selected(one.bound_pattern(), &one.variables, one.limit)),
        variable: tag.clone(),
        expression: Literal::from(index).into(),
    });
    let union = branches.reduce(|left, right| GraphPattern::Union { left: Box::new(left), right: Box::new(right) });
    let nothing = || GraphPattern::Values { variables: Vec::new(), bindings: Vec::new() };
    (Subquery::new(union.unwrap_or_else(nothing), variables.into_iter().collect()), columns)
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
