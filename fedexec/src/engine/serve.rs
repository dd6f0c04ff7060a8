//! An engine behind the SPARQL protocol.

use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use fedcore::sparql::QueryParser;
use fedcore::{BatchStream, Capabilities, Context, Estimate, Probe, Source, SourceError, Subquery, TaggedBatchStream};
use fedsource::server::{QueryResults, QueryService, Server, ServiceError};
use fedsource::{CircuitBreaker, SharedCalls};
use futures::{StreamExt, TryStreamExt};
use spargebra::Query;

use super::live::LiveEngine;
use super::parts::EngineParts;
use super::query::Engine;
use super::request::QueryRequest;
use crate::error::without_locations;
use crate::rows::lock;
use crate::{Answer, Error, ServicePolicy};

impl Engine {
    /// A server that publishes the federation at `/sparql`, `/tpf` and `/brtpf`.
    ///
    /// `policy` holds for its clients in place of the engine's own. [`ServicePolicy::Any`] lets
    /// them send requests to whatever this machine can reach.
    ///
    /// When an endpoint is busy, the small subqueries of different clients travel to it in one request. Each remote
    /// member is behind a [`CircuitBreaker`].
    ///
    /// ```
    /// use fedexec::fedsource::MemorySource;
    /// use fedexec::{Engine, ServicePolicy};
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let engine = Engine::builder().member("data", MemorySource::default()).build()?;
    /// let server = engine.server(ServicePolicy::MembersOnly).spawn().await?;
    /// assert!(server.sparql_url().ends_with("/sparql"));
    /// # Ok(())
    /// # }
    /// ```
    pub fn server(&self, policy: ServicePolicy) -> Server {
        LiveEngine::new(self.clone()).server(policy)
    }
}

impl LiveEngine {
    /// As [`Engine::server`], with the engine that is in force at each request.
    pub fn server(&self, policy: ServicePolicy) -> Server {
        let engines = Mutex::new(ServedEngines::new(self.current(), policy));
        let served = Served(Arc::new((self.clone(), engines)));
        Server::new(served.clone()).with_queries(served)
    }
}

/// An engine, and what a server makes of it.
#[derive(Clone)]
struct ServedEngines {
    original: Engine,
    /// All its requests are in its queries' reports, which the query page shows.
    guarded: Engine,
    sharing: Engine,
}

impl ServedEngines {
    fn new(original: Engine, policy: ServicePolicy) -> Self {
        let mut parts = EngineParts::clone(&original.0);
        parts.executor.services.policy = policy;
        parts.executor.federation = parts.executor.federation.wrapped(|source| -> Arc<dyn Source> {
            if source.capabilities().local { source } else { Arc::new(CircuitBreaker::new(source)) }
        });
        let guarded = Engine(Arc::new(parts.clone()));
        parts.executor.federation =
            parts.executor.federation.wrapped(|source| SharedCalls::new(source, parts.observers.clone()));
        Self { original, guarded, sharing: Engine(Arc::new(parts)) }
    }
}

#[derive(Clone)]
struct Served(Arc<(LiveEngine, Mutex<ServedEngines>)>);

impl Served {
    fn engines(&self) -> ServedEngines {
        let (live, engines) = &*self.0;
        let mut engines = lock(engines);
        let current = live.current();
        if !Arc::ptr_eq(&current.0, &engines.original.0) {
            *engines = ServedEngines::new(current, engines.guarded.0.executor.services.policy);
        }
        engines.clone()
    }
}

#[async_trait]
impl Source for Served {
    fn capabilities(&self) -> Capabilities {
        self.engines().sharing.capabilities()
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        self.engines().sharing.estimate(probes, context).await
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.engines().sharing.evaluate(subquery, context)
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        self.engines().sharing.evaluate_together(subqueries, context)
    }
}

#[async_trait]
impl QueryService for Served {
    fn context(&self) -> Context {
        self.engines().sharing.context()
    }

    fn parser(&self) -> QueryParser {
        self.engines().sharing.parser().clone()
    }

    async fn answer(&self, query: Query, context: &Context) -> Result<QueryResults, ServiceError> {
        QueryService::answer(&self.engines().sharing, query, context).await
    }

    async fn answer_with_plan(
        &self,
        query: Query,
        context: &Context,
    ) -> Result<(QueryResults, Option<String>), ServiceError> {
        self.engines().guarded.answer_with_plan(query, context).await
    }
}

#[async_trait]
impl QueryService for Engine {
    fn context(&self) -> Context {
        Context::new(self.0.observers.clone())
    }

    fn parser(&self) -> QueryParser {
        self.0.parser.clone()
    }

    async fn answer(&self, query: Query, context: &Context) -> Result<QueryResults, ServiceError> {
        self.query(QueryRequest::new(query).with_context(context.clone())).await.map(results).map_err(service_error)
    }

    async fn answer_with_plan(
        &self,
        query: Query,
        context: &Context,
    ) -> Result<(QueryResults, Option<String>), ServiceError> {
        let (request, mut explanation) = (QueryRequest::new(query).with_context(context.clone()), None);
        let answer = self.answer(request, None, Some(&mut explanation)).await.map_err(service_error)?;
        let plan = explanation.map(|own| without_locations(own.without_locations().to_string(), self.federation()));
        Ok((results(answer), plan))
    }
}

fn results(answer: Answer) -> QueryResults {
    match answer {
        Answer::Boolean(verdict) => QueryResults::Boolean(verdict.value),
        Answer::Solutions(rows) => {
            let variables = rows.variables().to_vec();
            QueryResults::Solutions(variables, rows.map_ok(|row| row.values().to_vec()).map_err(service_error).boxed())
        }
        Answer::Triples(triples) => QueryResults::Triples(triples.map_err(service_error).boxed()),
    }
}

fn service_error(error: Error) -> ServiceError {
    let message = error.to_string();
    match error.http_status() {
        400 => ServiceError::BadQuery(message),
        403 => ServiceError::Forbidden(message),
        502 => ServiceError::Upstream(message),
        504 => ServiceError::Timeout(message),
        _ => ServiceError::Failed(message),
    }
}
