//! The trait through which `/sparql` gets its answers.

use std::fmt;

use fedcore::sparql::QueryParser;
use fedcore::{Context, async_trait};
use futures::stream::BoxStream;
use oxrdf::{Term, Triple, Variable};
use spargebra::Query;

/// A query service answers the queries that arrive at `/sparql`.
///
/// ```
/// use fedcore::spargebra::Query;
/// use fedcore::{Context, async_trait};
/// use fedsource::MemorySource;
/// use fedsource::server::{QueryResults, QueryService, Server, ServiceError};
///
/// /// Answers every ASK query with `false`, and refuses all other queries.
/// struct AlwaysFalse;
///
/// #[async_trait]
/// impl QueryService for AlwaysFalse {
///     async fn answer(&self, query: Query, _: &Context) -> Result<QueryResults, ServiceError> {
///         match query {
///             Query::Ask { .. } => Ok(QueryResults::Boolean(false)),
///             _ => Err(ServiceError::Forbidden("only ASK is allowed".into())),
///         }
///     }
/// }
///
/// let server = Server::new(MemorySource::default()).with_queries(AlwaysFalse);
/// ```
#[async_trait]
pub trait QueryService: Send + Sync + 'static {
    /// Returns the context for one request. The default has no observer.
    fn context(&self) -> Context {
        Context::default()
    }

    /// Begins to answer a query, whose dataset is already the one that the request asks for.
    ///
    /// Dropping the future or the results must cancel the work. If the answer may be incomplete,
    /// a notice in `context` must say so.
    async fn answer(&self, query: Query, context: &Context) -> Result<QueryResults, ServiceError>;

    /// Answers a query for the [query page](super::Server::with_query_page), and gives the plan of that very run as
    /// text. The default has no plan.
    async fn answer_with_plan(
        &self,
        query: Query,
        context: &Context,
    ) -> Result<(QueryResults, Option<String>), ServiceError> {
        Ok((self.answer(query, context).await?, None))
    }

    /// Returns the parser for one request, unless the server has [its own](super::Server::with_parser).
    fn parser(&self) -> QueryParser {
        QueryParser::default()
    }
}

/// This is the answer of a [`QueryService`]. Its streams end after their first error.
#[non_exhaustive]
pub enum QueryResults {
    /// A SELECT query gives its variables, and rows with one cell for each variable.
    Solutions(Vec<Variable>, BoxStream<'static, Result<Vec<Option<Term>>, ServiceError>>),
    /// An ASK query gives a Boolean.
    Boolean(bool),
    /// A CONSTRUCT or DESCRIBE query gives triples.
    Triples(BoxStream<'static, Result<Triple, ServiceError>>),
}

impl fmt::Debug for QueryResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Solutions(variables, _) => f.debug_tuple("Solutions").field(variables).finish_non_exhaustive(),
            Self::Boolean(value) => f.debug_tuple("Boolean").field(value).finish(),
            Self::Triples(_) => f.debug_tuple("Triples").finish_non_exhaustive(),
        }
    }
}

/// This error says why a [`QueryService`] cannot give or finish an answer. The client sees the message,
/// with the members' names in place of their locations.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ServiceError {
    /// The query cannot be run as it is written: status 400.
    #[error("{0}")]
    BadQuery(String),
    /// The query asks for something that is not allowed: status 403.
    #[error("{0}")]
    Forbidden(String),
    /// A source behind the service failed: status 502.
    #[error("{0}")]
    Upstream(String),
    /// The time ran out: status 504.
    #[error("{0}")]
    Timeout(String),
    /// The query failed for any other reason: status 500.
    #[error("{0}")]
    Failed(String),
}
