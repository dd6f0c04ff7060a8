//! An engine behind the SPARQL protocol.

use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use fedcore::Context;
use fedsource::SharedCalls;
use fedsource::server::{QueryResults, QueryService, Server, ServiceError};
use futures::{StreamExt, TryStreamExt};
use spargebra::Query;

use super::parts::EngineParts;
use super::query::Engine;
use super::request::QueryRequest;
use crate::{Answer, Error, ServicePolicy};

impl Engine {
    /// A server that publishes the federation at `/sparql`, `/tpf` and `/brtpf`.
    ///
    /// `policy` holds for its clients in place of the engine's own. [`ServicePolicy::Any`] lets
    /// them send requests to whatever this machine can reach.
    ///
    /// When an endpoint is busy, the small subqueries of different clients travel to it in one request.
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
        let parts = &*self.0;
        let mut executor = parts.executor.clone().with_service_policy(policy);
        executor.federation = executor.federation.wrapped(|source| SharedCalls::new(source, parts.observers.clone()));
        let engine = Self(Arc::new(EngineParts {
            executor,
            parser: parts.parser.clone(),
            selector: Arc::clone(&parts.selector),
            strategy: parts.strategy.clone(),
            observers: parts.observers.clone(),
            same_as: parts.same_as.clone(),
            provenance: parts.provenance.clone(),
            latencies: Mutex::default(),
            ..*parts
        }));
        Server::new(engine.clone()).with_queries(engine).with_parser(parts.parser.clone())
    }
}

#[async_trait]
impl QueryService for Engine {
    fn context(&self) -> Context {
        Context::new(self.0.observers.clone())
    }

    async fn plan(&self, query: Query, context: &Context) -> Result<Option<String>, ServiceError> {
        let explanation = self.explain(QueryRequest::new(query).with_context(context.clone())).await;
        Ok(Some(explanation.map_err(service_error)?.to_string()))
    }

    async fn answer(&self, query: Query, context: &Context) -> Result<QueryResults, ServiceError> {
        let request = QueryRequest::new(query).with_context(context.clone());
        Ok(match self.query(request).await.map_err(service_error)? {
            Answer::Boolean(verdict) => QueryResults::Boolean(verdict.value),
            Answer::Solutions(rows) => {
                let variables = rows.variables().to_vec();
                QueryResults::Solutions(
                    variables,
                    rows.map_ok(|row| row.values().to_vec()).map_err(service_error).boxed(),
                )
            }
            Answer::Triples(triples) => QueryResults::Triples(triples.map_err(service_error).boxed()),
        })
    }
}

fn service_error(error: Error) -> ServiceError {
    let message = error.to_string();
    match error {
        Error::Query(_) | Error::Unusable(_) | Error::ServiceUnbound(_) => ServiceError::BadQuery(message),
        Error::ServiceRefused(_) => ServiceError::Forbidden(message),
        Error::Member(_) => ServiceError::Upstream(message),
        Error::Timeout { .. } => ServiceError::Timeout(message),
        _ => ServiceError::Failed(message),
    }
}
