//! The one trait that a member of a federation implements.

use std::sync::Arc;

use async_trait::async_trait;
use futures::{StreamExt, TryStreamExt, stream};

use crate::batch::{Batch, BatchStream, TaggedBatchStream};
use crate::context::Context;
use crate::credentials::Credentials;
use crate::description::Description;
use crate::error::{SourceError, SourceErrorKind};
use crate::estimate::{Count, Estimate, Probe};
use crate::language::{Capabilities, Language};
use crate::subquery::Subquery;
use crate::tagged_union::{split_by_branch, tagged_union};

/// So many rows tell a small pattern from a large one.
const SAMPLED_ROWS: usize = 100;

/// RDF data behind some interface, such as a SPARQL endpoint, a TPF server or a file.
///
/// # Contract
///
/// - An answer is complete, or its stream ends with an error. A triple counts once.
/// - Dropping a stream cancels its work.
/// - A stream may stay unpolled for long, so it must not hold what other calls wait for, such as
///   a connection from a limited pool.
/// - Within one call, one label never stands for two blank nodes. One blank node has one label if
///   [`Subquery::needs_blank_identity`] or [`Capabilities::stable_blank_nodes`] is set.
///
/// # Example
///
/// ```
/// use fedcore::oxrdf::Quad;
/// use fedcore::{Batch, BatchStream, Capabilities, Context, Language, Lookup, Member, Source, Subquery};
/// use futures::{StreamExt, stream};
///
/// /// A source that scans a list of quads for each triple pattern.
/// struct QuadList(Vec<Quad>);
///
/// impl Source for QuadList {
///     fn capabilities(&self) -> Capabilities {
///         Capabilities::new(Language::TriplePattern).with_local(true)
///     }
///
///     fn evaluate(&self, subquery: Subquery, _: &Context) -> BatchStream {
///         let answer = Lookup::of(&subquery).map(|lookups| {
///             let mut batch = Batch::new(subquery.variables.len());
///             for lookup in lookups {
///                 let rows = self.0.iter().filter_map(|quad| lookup.solution(quad.as_ref()));
///                 rows.for_each(|row| batch.push(row));
///             }
///             batch
///         });
///         stream::iter([answer]).boxed()
///     }
/// }
///
/// let member = Member::new("list", QuadList(Vec::new()));
/// assert!(member.capabilities().local);
/// ```
#[async_trait]
pub trait Source: Send + Sync + 'static {
    /// Returns the source's language and limits. They may change as it learns about its server.
    fn capabilities(&self) -> Capabilities;

    /// Returns where it is, and what it can and cannot be asked.
    fn description(&self) -> Description {
        Description::default()
    }

    /// Returns one estimate for each probe, in order, in as few requests as the interface allows.
    ///
    /// The default implementation reads the first rows of each pattern that needs no input.
    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        let description = self.description();
        let estimate = async |probe: &Probe| {
            if !description.required_inputs(&probe.pattern).is_empty() {
                return Ok(Estimate::default());
            }
            let most_rows = probe.rows.max(SAMPLED_ROWS);
            let subquery = Subquery::from_quads(std::slice::from_ref(&probe.pattern)).with_limit(most_rows + 1);
            let width = subquery.variables.len();
            match Batch::gather(self.evaluate(subquery, context), width, most_rows).await {
                Ok(Some(rows)) => Ok(Estimate::from_rows(rows)),
                Ok(None) => Ok(Estimate::new(Count::AtLeast(most_rows as u64))),
                Err(error) if error.kind() == SourceErrorKind::Unsupported => Ok(Estimate::default()),
                Err(error) => Err(error),
            }
        };
        futures::future::try_join_all(probes.iter().map(estimate)).await
    }

    /// Returns the solutions of a subquery in the source's language.
    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream;

    /// Returns the solutions of several subqueries, in one request where the interface allows it.
    ///
    /// By default each goes to [`evaluate`](Self::evaluate). If their blank nodes are compared, a remote source that
    /// speaks SPARQL gets them as one UNION, and any other must have labels that do not depend on the call.
    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        let Capabilities { language, stable_blank_nodes, local, .. } = self.capabilities();
        let compares = subqueries.len() > 1 && subqueries.iter().any(|subquery| subquery.needs_blank_identity);
        if compares && language == Language::Sparql && !stable_blank_nodes && !local {
            return evaluate_as_union(self, &subqueries, context);
        }
        evaluate_each(self, subqueries, context)
    }

    /// Returns this source as it answers a caller with these credentials, or `None` if it takes none.
    ///
    /// The new source must share no data with this one. A wrapper wraps what its inner source returns.
    fn for_caller(&self, _credentials: Arc<dyn Credentials>) -> Option<Arc<dyn Source>> {
        None
    }
}

/// Evaluates the subqueries side by side, each in a call of its own.
pub fn evaluate_each(
    source: &(impl Source + ?Sized),
    subqueries: Vec<Subquery>,
    context: &Context,
) -> TaggedBatchStream {
    let answer = |(index, subquery)| source.evaluate(subquery, context).map_ok(move |batch| (index, batch));
    stream::select_all(subqueries.into_iter().enumerate().map(answer)).boxed()
}

/// Evaluates the subqueries as one UNION, so that a blank node has one label in all their answers. The source must
/// speak SPARQL, and no key may be a blank node.
pub fn evaluate_as_union(
    source: &(impl Source + ?Sized),
    subqueries: &[Subquery],
    context: &Context,
) -> TaggedBatchStream {
    let (union, columns) = tagged_union(subqueries);
    let split = move |batch: Batch| stream::iter(split_by_branch(&batch, &columns)).map(Ok);
    source.evaluate(union, context).map_ok(split).try_flatten().boxed()
}

#[async_trait]
impl<S: Source + ?Sized> Source for Arc<S> {
    fn capabilities(&self) -> Capabilities {
        S::capabilities(self)
    }

    fn description(&self) -> Description {
        S::description(self)
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        S::estimate(self, probes, context).await
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        S::evaluate(self, subquery, context)
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        S::evaluate_together(self, subqueries, context)
    }

    fn for_caller(&self, credentials: Arc<dyn Credentials>) -> Option<Arc<dyn Source>> {
        S::for_caller(self, credentials)
    }
}
