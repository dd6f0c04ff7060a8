//! What stands behind `/sparql`.

use std::fmt;

use fedcore::{Context, async_trait};
use futures::stream::BoxStream;
use oxrdf::{Term, Triple, Variable};
use spargebra::Query;

/// Answers whole queries.
#[async_trait]
pub trait QueryService: Send + Sync + 'static {
    /// The context for one request. The default has no observer.
    fn context(&self) -> Context {
        Context::default()
    }

    /// Begins to answer a query, whose dataset is already the one that the request asks for.
    ///
    /// Dropping the future or the results must cancel the work. If the answer may be incomplete,
    /// a notice in `context` must say so.
    async fn answer(&self, query: Query, context: &Context) -> Result<QueryResults, ServiceError>;
}

/// The answer of a [`QueryService`]. Its streams end after their first error.
#[non_exhaustive]
pub enum QueryResults {
    /// To SELECT: the variables, and rows with one cell for each.
    Solutions(Vec<Variable>, BoxStream<'static, Result<Vec<Option<Term>>, ServiceError>>),
    /// To ASK.
    Boolean(bool),
    /// To CONSTRUCT and DESCRIBE.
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

/// Why a [`QueryService`] gives no answer, or no more of it. The client sees the message.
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
    /// Anything else: status 500.
    #[error("{0}")]
    Failed(String),
}
