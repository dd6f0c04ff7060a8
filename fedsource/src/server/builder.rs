//! How a server is put together.

use std::future::ready;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::{fmt, io};

use axum::extract::{Request, State};
use axum::http::header;
use axum::middleware::Next;
use axum::response::Response;
use axum::routing::get;
use axum::{Router, middleware};
use fedcore::sparql::QueryParser;
use fedcore::{Observer, Source, SourceError, SourceErrorKind};
use oxrdf::NamedNode;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tower_http::compression::{CompressionLayer, CompressionLevel};
use tower_http::cors::CorsLayer;

use super::base_url::BaseUrl;
use super::error_response::ErrorResponse;
use super::settings::ServerSettings;
use super::state::ServerState;
use super::token::{self, BearerToken};
use super::{QueryService, RunningServer, ServerLimits, fragments, journal, sparql, trace};

/// A `Server` describes what is published and how. [`spawn`](Self::spawn) starts it.
#[must_use]
pub struct Server {
    settings: ServerSettings,
    observer: Option<Arc<dyn Observer>>,
    cors: Option<CorsLayer>,
    has_query_page: bool,
    is_compressed: bool,
    token: Option<BearerToken>,
    documents: Router,
}

impl Server {
    /// Publishes a source at `/tpf` and `/brtpf`.
    pub fn new(source: impl Source) -> Self {
        let settings = ServerSettings {
            source: Arc::new(source),
            queries: None,
            parser: None,
            limits: ServerLimits::default(),
            base_url: BaseUrl::default(),
        };
        Self {
            settings,
            observer: None,
            cors: None,
            has_query_page: false,
            is_compressed: false,
            token: None,
            documents: Router::new(),
        }
    }

    /// Also answers queries at `/sparql`.
    pub fn with_queries(mut self, service: impl QueryService) -> Self {
        self.settings.queries = Some(Arc::new(service));
        self
    }

    /// Sets the parser of queries, with its base IRI, prefixes and limits.
    pub fn with_parser(mut self, parser: QueryParser) -> Self {
        self.settings.parser = Some(parser);
        self
    }

    /// Sets the limits.
    pub fn with_limits(mut self, limits: ServerLimits) -> Self {
        self.settings.limits = limits;
        self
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
    /// Fails if it is no HTTP URL, or has credentials, a query or a fragment.
    pub fn with_base_url(mut self, url: &str) -> Result<Self, SourceError> {
        let is_http = url.starts_with("http://") || url.starts_with("https://");
        if !is_http || url.contains(['?', '#', '@']) || NamedNode::new(url).is_err() {
            let message = "the base URL must be an HTTP URL without credentials, query or fragment";
            return Err(SourceError::new(SourceErrorKind::Invalid, message));
        }
        self.settings.base_url = BaseUrl::Fixed(url.trim_end_matches('/').to_owned());
        Ok(self)
    }

    /// Adds a page at `/` on which people can run queries. It shows them the members' names and the plan.
    pub fn with_query_page(self) -> Self {
        Self { has_query_page: true, ..self }
    }

    /// Lets pages from these origins, such as `https://yasgui.triply.cc`, read the answers. `*` allows
    /// every page. By default none may.
    ///
    /// # Errors
    ///
    /// Fails if one is not a scheme and a host.
    pub fn with_cors_origins(self, origins: impl IntoIterator<Item = impl Into<String>>) -> Result<Self, SourceError> {
        let origins: Vec<String> = origins.into_iter().map(Into::into).collect();
        let cors = (!origins.is_empty()).then(|| super::cors::layer(&origins)).transpose()?;
        Ok(Self { cors, ..self })
    }

    /// Compresses the answers with gzip for the clients that accept it.
    pub fn with_compression(self) -> Self {
        Self { is_compressed: true, ..self }
    }

    /// Asks clients for this bearer token on every route but `/health`.
    pub fn with_bearer_token(self, token: &str) -> Self {
        Self { token: Some(BearerToken::new(token)), ..self }
    }

    /// Publishes a text that is made anew for each request, such as a Prometheus exporter's at `/metrics`.
    ///
    /// # Panics
    ///
    /// If the path does not start with a slash, or is taken.
    pub fn with_document(
        self,
        path: &str,
        media_type: &'static str,
        text: impl Fn() -> String + Send + Sync + 'static,
    ) -> Self {
        let text = Arc::new(text);
        let handler = move || ready(([(header::CONTENT_TYPE, media_type)], text()));
        Self { documents: self.documents.route(path, get(handler)), ..self }
    }

    /// Returns the routes, for use in an `axum` application of your own.
    pub fn router(self) -> Router {
        self.routes(CancellationToken::new())
    }

    /// Serves on a free loopback port.
    ///
    /// # Errors
    ///
    /// Fails if no port is free.
    pub async fn spawn(self) -> io::Result<RunningServer> {
        self.spawn_on((Ipv4Addr::LOCALHOST, 0).into()).await
    }

    /// Serves on the given address. If that is a loopback address and no base URL is set, the server
    /// refuses requests whose `Host` is not this machine.
    ///
    /// # Errors
    ///
    /// Fails if the address cannot be bound.
    pub async fn spawn_on(mut self, address: SocketAddr) -> io::Result<RunningServer> {
        if address.ip().is_loopback() && matches!(self.settings.base_url, BaseUrl::AnyHost) {
            self.settings.base_url = BaseUrl::Loopback;
        }
        let halt = CancellationToken::new();
        let timeout = self.settings.limits.timeout;
        RunningServer::start(TcpListener::bind(address).await?, self.routes(halt.clone()), timeout, halt)
    }

    fn routes(self, halt: CancellationToken) -> Router {
        let state = Arc::new(ServerState::new(self.settings, halt));
        let router = Router::new()
            .route("/sparql", get(sparql::handle).post(sparql::handle))
            .route("/tpf", get(fragments::tpf))
            .route("/brtpf", get(fragments::brtpf));
        let router = if self.has_query_page { router.merge(super::page::routes()) } else { router };
        let own_host = middleware::from_fn_with_state(Arc::clone(&state), check_host);
        let mut router = router.with_state(Arc::clone(&state)).merge(self.documents.layer(own_host));
        if let Some(token) = self.token {
            router = router.layer(middleware::from_fn_with_state(token, token::require));
        }
        router = router.layer(middleware::from_fn(journal::keep));
        if let Some(observer) = self.observer {
            router = router.layer(middleware::from_fn_with_state((state, observer), trace::observe));
        }
        // A browser's preflight has no token, so CORS comes first.
        router = self.cors.into_iter().fold(router, Router::layer);
        if self.is_compressed {
            router = router.layer(CompressionLayer::new().quality(CompressionLevel::Fastest));
        }
        router.route("/health", get(async || "ok\n"))
    }
}

async fn check_host(
    State(state): State<Arc<ServerState>>,
    request: Request,
    next: Next,
) -> Result<Response, ErrorResponse> {
    state.settings.base_url.resolve(request.headers())?;
    Ok(next.run(request).await)
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server")
            .field("limits", &self.settings.limits)
            .field("site", &self.settings.base_url)
            .finish_non_exhaustive()
    }
}
