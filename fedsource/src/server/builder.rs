//! How a server is put together.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::{fmt, io};

use axum::routing::get;
use axum::{Router, middleware};
use fedcore::sparql::QueryParser;
use fedcore::{Context, Observer, Source, SourceError, SourceErrorKind};
use oxrdf::NamedNode;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use super::fragments::{self, Shelf};
use super::gate::{Gate, Turn};
use super::refusal::Refusal;
use super::site::Site;
use super::{QueryService, RunningServer, ServerLimits, sparql, trace};

/// Describes a server.
#[must_use]
pub struct Server {
    pub(super) source: Arc<dyn Source>,
    pub(super) queries: Option<Arc<dyn QueryService>>,
    pub(super) parser: QueryParser,
    pub(super) limits: ServerLimits,
    pub(super) site: Site,
    observer: Option<Arc<dyn Observer>>,
}

/// What all requests share.
pub(super) struct Shared {
    pub(super) server: Server,
    pub(super) shelf: Shelf,
    gate: Gate,
}

impl Shared {
    pub(super) async fn enter(&self) -> Result<Turn, Refusal> {
        self.gate.enter(self.server.queries.as_ref().map_or_else(Context::default, |queries| queries.context())).await
    }
}

impl Server {
    /// Publishes a source at `/tpf` and `/brtpf`.
    pub fn new(source: impl Source) -> Self {
        let (parser, limits, site) = Default::default();
        Self { source: Arc::new(source), queries: None, parser, limits, site, observer: None }
    }

    /// Also answers queries at `/sparql`.
    pub fn with_queries(self, service: impl QueryService) -> Self {
        Self { queries: Some(Arc::new(service)), ..self }
    }

    /// Sets the parser of queries, with its base IRI, prefixes and limits.
    pub fn with_parser(self, parser: QueryParser) -> Self {
        Self { parser, ..self }
    }

    /// Sets the limits.
    pub fn with_limits(self, limits: ServerLimits) -> Self {
        Self { limits, ..self }
    }

    /// Tells an observer of each request that is served. Records hold no header, and only the
    /// URL parameters that the protocols define.
    pub fn with_observer(self, observer: Arc<dyn Observer>) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// Sets the URL under which clients see the routes, as behind a proxy or in a nested router.
    /// The default is `http://` and the request's `Host`.
    ///
    /// # Errors
    ///
    /// If it is no HTTP URL, or has credentials, a query or a fragment.
    pub fn with_base_url(self, url: &str) -> Result<Self, SourceError> {
        let is_http = url.starts_with("http://") || url.starts_with("https://");
        if !is_http || url.contains(['?', '#', '@']) || NamedNode::new(url).is_err() {
            let message = "the base URL must be an HTTP URL without credentials, query or fragment";
            return Err(SourceError::new(SourceErrorKind::Invalid, message));
        }
        Ok(Self { site: Site::At(url.trim_end_matches('/').to_owned()), ..self })
    }

    /// The routes, for an `axum` application of your own.
    pub fn router(self) -> Router {
        self.routes(CancellationToken::new())
    }

    /// Serves on a free loopback port.
    ///
    /// # Errors
    ///
    /// If there is none.
    pub async fn spawn(self) -> io::Result<RunningServer> {
        self.spawn_on((Ipv4Addr::LOCALHOST, 0).into()).await
    }

    /// Serves on an address. On a loopback address and without a base URL, it refuses requests
    /// that name another host than this machine.
    ///
    /// # Errors
    ///
    /// If the address cannot be bound.
    pub async fn spawn_on(mut self, address: SocketAddr) -> io::Result<RunningServer> {
        if address.ip().is_loopback() && matches!(self.site, Site::AnyHost) {
            self.site = Site::Loopback;
        }
        let (halt, timeout) = (CancellationToken::new(), self.limits.timeout);
        RunningServer::start(TcpListener::bind(address).await?, self.routes(halt.clone()), timeout, halt)
    }

    fn routes(self, halt: CancellationToken) -> Router {
        let observer = self.observer.clone();
        let (gate, shelf) = (Gate::new(&self.limits, halt), Shelf::new(self.limits.kept_triples));
        let shared = Arc::new(Shared { server: self, shelf, gate });
        let router = Router::new()
            .route("/sparql", get(sparql::handle).post(sparql::handle))
            .route("/tpf", get(fragments::tpf))
            .route("/brtpf", get(fragments::brtpf))
            .with_state(Arc::clone(&shared));
        match observer {
            Some(observer) => router.layer(middleware::from_fn_with_state((shared, observer), trace::observe)),
            None => router,
        }
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("limits", &self.limits).field("site", &self.site).finish_non_exhaustive()
    }
}
