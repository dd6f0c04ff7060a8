//! The one trait that a member of a federation implements.

use std::sync::Arc;

use async_trait::async_trait;
use futures::{StreamExt, TryStreamExt, stream};

use crate::{
    BatchStream, Capabilities, Context, Estimate, Probe, ServerInfo, SourceError, Subquery, TaggedBatchStream, View,
};

/// RDF data behind some interface.
///
/// # Contract
///
/// - An answer is complete, or its stream ends with an error. A triple counts once.
/// - Dropping a stream cancels its work.
/// - A stream may stay unpolled for long, so it must not hold what other calls wait for, such as
///   a connection from a limited pool.
/// - Within one call, one label never stands for two blank nodes. One blank node has one label if
///   [`Subquery::needs_blank_identity`] or [`Capabilities::stable_blank_nodes`] is set.
#[async_trait]
pub trait Source: Send + Sync + 'static {
    /// Its language and limits. They may change as the source learns about its server.
    fn capabilities(&self) -> Capabilities;

    /// Whether it can evaluate a subquery of its language that is more than a conjunction with
    /// filters. If not, it is asked for the parts.
    fn accepts(&self, _subquery: &Subquery) -> bool {
        true
    }

    /// What it has found out about its server. A summary keeps this.
    fn server_info(&self) -> Option<ServerInfo> {
        None
    }

    /// Starts from what an earlier process found out. If that no longer holds, a request may fail,
    /// but no answer may be wrong.
    fn expect_server(&self, _info: &ServerInfo) {}

    /// Its URL without credentials, or its path.
    fn location(&self) -> Option<String> {
        None
    }

    /// The IRI at which another engine's SERVICE clause finds just this data, if there is one.
    fn service_iri(&self) -> Option<oxrdf::NamedNode> {
        None
    }

    /// Its rules, if it answers through a mapping.
    fn view(&self) -> Option<&dyn View> {
        None
    }

    /// One estimate for each probe, in order, in as few requests as the interface allows.
    ///
    /// The default knows nothing, so the source is asked for every pattern.
    async fn estimate(&self, probes: &[Probe], _context: &Context) -> Result<Vec<Estimate>, SourceError> {
        Ok(vec![Estimate::default(); probes.len()])
    }

    /// The solutions of a subquery in the source's language.
    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream;

    /// The solutions of several subqueries, in one request where the interface allows it.
    ///
    /// The default evaluates them side by side. That keeps the contract on blank nodes only if
    /// their labels do not depend on the call.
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

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        S::evaluate(self, subquery, context)
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        S::evaluate_together(self, subqueries, context)
    }
}
