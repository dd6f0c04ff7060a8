//! The one trait that a member of a federation implements.

use std::sync::Arc;

use async_trait::async_trait;
use futures::{StreamExt, TryStreamExt, stream};

use crate::{
    BatchStream, Capabilities, Context, Estimate, Probe, ServerInfo, SourceError, Subquery, TaggedBatchStream, View,
};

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

    /// Returns whether the source can evaluate a subquery that is in its language but is more than
    /// a conjunction with filters. If it cannot, the engine sends it the parts of the subquery.
    fn accepts(&self, _subquery: &Subquery) -> bool {
        true
    }

    /// Returns the variables of a pattern that must come with values, or else the source cannot answer it.
    fn required_inputs(&self, _pattern: &spargebra::term::QuadPattern) -> Vec<oxrdf::Variable> {
        Vec::new()
    }

    /// Returns what an IRI means to the source, if it is one of its engine's extensions.
    fn extension(&self, _iri: oxrdf::NamedNodeRef<'_>) -> Option<crate::ExtensionKind> {
        None
    }

    /// Returns what the source has found out about its server. Summaries store this.
    fn server_info(&self) -> Option<ServerInfo> {
        None
    }

    /// Tells the source what an earlier process found out about its server. If that is out of date,
    /// a request may fail, but no answer may be wrong.
    fn expect_server(&self, _info: &ServerInfo) {}

    /// Returns its URL without credentials, or its path.
    fn location(&self) -> Option<String> {
        None
    }

    /// Returns the IRI under which another engine's SERVICE clause reaches exactly this data, if
    /// there is one.
    fn service_iri(&self) -> Option<oxrdf::NamedNode> {
        None
    }

    /// Returns the source's mapping rules, if it answers through a mapping.
    fn view(&self) -> Option<&dyn View> {
        None
    }

    /// Returns one estimate for each probe, in order, in as few requests as the interface allows.
    ///
    /// The default implementation returns unknown counts, so the source is asked for every pattern.
    async fn estimate(&self, probes: &[Probe], _context: &Context) -> Result<Vec<Estimate>, SourceError> {
        Ok(vec![Estimate::default(); probes.len()])
    }

    /// Returns whether the [walks](Probe::walks) of this run's probe have brought the whole answer to a
    /// subquery. The engine then sends its bindings, however cheap it would be to read the pattern without them.
    fn has_answer(&self, _subquery: &Subquery, _context: &Context) -> bool {
        false
    }

    /// Returns the solutions of a subquery in the source's language.
    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream;

    /// Returns the solutions of several subqueries, in one request where the interface allows it.
    ///
    /// The default implementation evaluates them concurrently with [`evaluate`](Self::evaluate).
    /// That keeps the contract on blank nodes only if their labels do not depend on the call.
    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        let answers = subqueries
            .into_iter()
            .enumerate()
            .map(|(index, subquery)| self.evaluate(subquery, context).map_ok(move |batch| (index, batch)));
        stream::select_all(answers).boxed()
    }
}

#[async_trait]
impl<S: Source + ?Sized> Source for Arc<S> {
    fn capabilities(&self) -> Capabilities {
        S::capabilities(self)
    }

    fn accepts(&self, subquery: &Subquery) -> bool {
        S::accepts(self, subquery)
    }

    fn required_inputs(&self, pattern: &spargebra::term::QuadPattern) -> Vec<oxrdf::Variable> {
        S::required_inputs(self, pattern)
    }

    fn extension(&self, iri: oxrdf::NamedNodeRef<'_>) -> Option<crate::ExtensionKind> {
        S::extension(self, iri)
    }

    fn server_info(&self) -> Option<ServerInfo> {
        S::server_info(self)
    }

    fn expect_server(&self, info: &ServerInfo) {
        S::expect_server(self, info);
    }

    fn location(&self) -> Option<String> {
        S::location(self)
    }

    fn service_iri(&self) -> Option<oxrdf::NamedNode> {
        S::service_iri(self)
    }

    fn view(&self) -> Option<&dyn View> {
        S::view(self)
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        S::estimate(self, probes, context).await
    }

    fn has_answer(&self, subquery: &Subquery, context: &Context) -> bool {
        S::has_answer(self, subquery, context)
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        S::evaluate(self, subquery, context)
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        S::evaluate_together(self, subqueries, context)
    }
}
