//! An engine as a member of another federation.

use std::sync::Arc;

use async_stream::try_stream;
use async_trait::async_trait;
use fedcore::{
    Batch, BatchStream, Capabilities, Context, Count, Estimate, Language, Probe, Source, SourceError, SourceErrorKind,
    Subquery, TaggedBatchStream,
};
use fedsource::SelectionRequest;
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::{Literal, Term, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;

use super::session::Session;
use super::{Engine, OnError, QueryRequest};
use crate::error::Error;
use crate::operators::Input;
use crate::table::RowSet;

#[async_trait]
impl Source for Engine {
    fn capabilities(&self) -> Capabilities {
        let members: Vec<Capabilities> = self.federation().iter().map(|(_, member)| member.capabilities()).collect();
        // It splits keys into the blocks that its own members take.
        Capabilities::new(Language::Sparql)
            .with_block_size(10_000)
            .with_stable_blank_nodes(members.iter().all(|member| member.stable_blank_nodes))
            .with_local(members.iter().all(|member| member.local))
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        let bgps: Vec<_> = probes.iter().map(|probe| vec![probe.pattern.clone()]).collect();
        let mut request = SelectionRequest::new(self.federation(), &bgps, context);
        if self.0.on_error == OnError::Partial {
            request.dispensable.extend(&request.members);
        }
        let selection = match self.0.selector.select(&request).await {
            Ok(selection) => selection,
            // Evaluation knows how to let another replica take over.
            Err(_) if self.federation().iter().any(|(_, member)| !member.fragments().is_empty()) => {
                return Ok(vec![Estimate::default(); probes.len()]);
            }
            Err(error) => return Err(source_error(error.into())),
        };
        // A member that has failed may have rows, and may be back for the next query.
        let is_partial = !context.report().is_complete();
        let total = |probe: &Probe| {
            let counts = selection.candidates(&probe.pattern).iter().map(|candidate| candidate.estimate.count);
            Estimate::new(match counts.reduce(sum) {
                None if is_partial => Count::Unknown,
                None => Count::Exact(0),
                Some(Count::Exact(count)) if is_partial => Count::AtLeast(count),
                Some(count) => count,
            })
        };
        Ok(probes.iter().map(total).collect())
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        let (engine, context) = (self.clone(), context.clone());
        let batches = try_stream! {
            let pattern = selected(subquery.pattern, &subquery.variables, subquery.limit);
            let query = Query::Select { dataset: None, pattern, base_iri: None };
            let session = Session::new(&engine, &query, &QueryRequest::new("").with_context(context))?;
            let store = Arc::clone(&session.setting.store);
            let keys = subquery.bindings.map(|bindings| {
                let count = bindings.rows.len();
                store.table(bindings.variables, bindings.rows.into_iter().flatten().map(Some), count)
            });
            let wanted = keys.transpose()?.as_ref().map(RowSet::of);
            let keys = wanted.as_ref().map(|wanted| Arc::new(wanted.table().clone())).filter(|keys| keys.width() > 0);
            let mut rows = session.start(Input { keys, demand: subquery.demand, ..Input::default() }).await?;
            while let Some(table) = rows.try_next().await? {
                let table = wanted.as_ref().map(|wanted| wanted.semi_join(&table)).unwrap_or(table);
                let mut batch = Batch::new(subquery.variables.len());
                {
                    let (table, terms) = (table.project(subquery.variables.as_slice()), store.terms());
                    table.rows().for_each(|row| batch.push(row.iter().map(|&id| terms.get(id).cloned())));
                }
                yield batch;
            }
        };
        batches.map_err(source_error).boxed()
    }

    /// One query for all, so that its members get rounds too, and blank nodes have one label each.
    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        if self.capabilities().stable_blank_nodes {
            let each = subqueries.into_iter().enumerate();
            let each = each.map(|(index, one)| self.evaluate(one, context).map_ok(move |batch| (index, batch)));
            return stream::select_all(each).boxed();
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
        self.evaluate(union, context).map_ok(split).try_flatten().boxed()
    }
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

/// Members may hold the same triples, so a sum is only a guess.
fn sum(a: Count, b: Count) -> Count {
    match a.value().zip(b.value()).map(|(a, b)| a.saturating_add(b)) {
        Some(sum) if matches!(a, Count::AtLeast(_)) || matches!(b, Count::AtLeast(_)) => Count::AtLeast(sum),
        Some(sum) => Count::About(sum),
        None => Count::Unknown,
    }
}

fn source_error(error: Error) -> SourceError {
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
