//! A server on loopback behind a link that is slow, counts, and can be made to fail.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use axum::Router;
use axum::body::{Body, Bytes, to_bytes};
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::serve::ListenerExt;
use fastrand::Rng;
use fedcore::{Source, SourceError};
use fedexec::{Engine, ServicePolicy};
use fedsource::server::ServerLimits;
use fedsource::{BrTpf, Http, HttpOptions, MemorySource, SparqlEndpoint, Tpf};
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::Quad;
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

/// The interfaces that every host has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Interface {
    /// The SPARQL protocol.
    Sparql,
    /// Triple Pattern Fragments.
    Tpf,
    /// Bindings-restricted Triple Pattern Fragments.
    BrTpf,
}

impl Interface {
    /// All three.
    pub const ALL: [Self; 3] = [Self::Sparql, Self::Tpf, Self::BrTpf];

    /// Its route, and its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sparql => "sparql",
            Self::Tpf => "tpf",
            Self::BrTpf => "brtpf",
        }
    }

    /// A client of this interface.
    ///
    /// # Errors
    ///
    /// If the URL is none.
    pub fn client(self, url: &str, http: Http, options: HttpOptions) -> Result<Arc<dyn Source>, SourceError> {
        Ok(match self {
            Self::Sparql => Arc::new(SparqlEndpoint::new(url)?.with_http(http).with_options(options)),
            Self::Tpf => Arc::new(Tpf::new(url)?.with_http(http).with_options(options)),
            Self::BrTpf => Arc::new(BrTpf::new(url)?.with_http(http).with_options(options)),
        })
    }
}

/// What lies between the clients and some hosts. Clones share it.
#[derive(Debug, Clone, Default)]
pub struct Link(Arc<LinkState>);

#[derive(Debug, Default)]
struct LinkState {
    round_trip_micros: AtomicU64,
    requests: AtomicU64,
    bytes: AtomicU64,
    /// The dice, and the percentage of answers that they spoil.
    faults: Mutex<Option<(Rng, u8)>>,
}

impl Link {
    /// Sets the time that each request waits.
    pub fn set_round_trip(&self, time: Duration) {
        self.0.round_trip_micros.store(time.as_micros() as u64, Ordering::Relaxed);
    }

    /// Spoils so many answers in a hundred.
    pub fn set_faults(&self, seed: u64, percent: u8) {
        *self.0.faults.lock().unwrap_or_else(PoisonError::into_inner) = Some((Rng::with_seed(seed), percent));
    }

    /// The requests and the bytes of answers since the last call.
    pub fn take_counts(&self) -> (u64, u64) {
        (self.0.requests.swap(0, Ordering::Relaxed), self.0.bytes.swap(0, Ordering::Relaxed))
    }

    fn next_fault(&self) -> Option<Rng> {
        let mut faults = self.0.faults.lock().unwrap_or_else(PoisonError::into_inner);
        let (rng, percent) = faults.as_mut()?;
        (rng.u8(..100) < *percent).then(|| rng.fork())
    }
}

/// Serves until it is dropped.
#[derive(Debug)]
pub struct Host {
    address: SocketAddr,
    task: JoinHandle<io::Result<()>>,
}

impl Host {
    /// Publishes some quads over all three interfaces, with so many triples a page.
    ///
    /// # Errors
    ///
    /// If no port is free.
    pub async fn publish(quads: Vec<Quad>, page_size: usize, link: &Link) -> io::Result<Self> {
        Self::serve(routes(quads, page_size)?, link).await
    }

    /// Serves any routes.
    ///
    /// # Errors
    ///
    /// If no port is free.
    pub async fn serve(routes: Router, link: &Link) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let address = listener.local_addr()?;
        let listener = listener.tap_io(|connection| _ = connection.set_nodelay(true));
        let routes = routes.layer(middleware::from_fn_with_state(link.clone(), carry));
        Ok(Self { address, task: tokio::spawn(axum::serve(listener, routes).into_future()) })
    }

    /// The URL of one interface.
    pub fn url(&self, interface: Interface) -> String {
        format!("http://{}/{}", self.address, interface.name())
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// The routes that [`Host::publish`] serves.
///
/// # Errors
///
/// Never, as an engine with one member can always be built.
pub fn routes(quads: Vec<Quad>, page_size: usize) -> io::Result<Router> {
    let engine = Engine::builder().member("data", MemorySource::new(quads)).build().map_err(io::Error::other)?;
    Ok(engine
        .server(ServicePolicy::MembersOnly)
        .with_limits(ServerLimits::default().with_page_size(page_size))
        .router())
}

async fn carry(State(link): State<Link>, request: Request, next: Next) -> Response {
    link.0.requests.fetch_add(1, Ordering::Relaxed);
    let round_trip = Duration::from_micros(link.0.round_trip_micros.load(Ordering::Relaxed));
    if !round_trip.is_zero() {
        tokio::time::sleep(round_trip).await;
    }
    let is_endpoint = request.uri().path() == "/sparql";
    let response = next.run(request).await;
    if let Some(rng) = link.next_fault() {
        return spoil(response, rng, is_endpoint).await;
    }
    let count = move |chunk: &Bytes| _ = link.0.bytes.fetch_add(chunk.len() as u64, Ordering::Relaxed);
    response.map(|body| Body::from_stream(body.into_data_stream().inspect_ok(count)))
}

/// One of the ways in which public servers fail, most of them with status 200.
async fn spoil(response: Response, mut rng: Rng, is_endpoint: bool) -> Response {
    let (mut head, body) = response.into_parts();
    head.headers.remove(header::CONTENT_LENGTH);
    let whole = to_bytes(body, usize::MAX).await.unwrap_or_default();
    let start = whole.slice(..rng.usize(..whole.len().max(1)));
    let lines = start.slice(..start.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1));
    let body = match rng.u8(..if is_endpoint { 8 } else { 6 }) {
        0 => return StatusCode::SERVICE_UNAVAILABLE.into_response(),
        1 => return (StatusCode::TOO_MANY_REQUESTS, [(header::RETRY_AFTER, "0")]).into_response(),
        2 => return ([(header::CONTENT_TYPE, "text/html")], "<!DOCTYPE html><p>Welcome").into_response(),
        3 => Body::from([&lines[..], b"SPARQL-QUERY: java.util.concurrent.TimeoutException\n"].concat()),
        4 | 5 => {
            // The pause lets the first part go out before the connection breaks.
            let cut = tokio::time::sleep(Duration::from_millis(2));
            let cut = stream::once(cut).map(|()| Err(io::Error::other("cut")));
            Body::from_stream(stream::iter([Ok(start)]).chain(cut))
        }
        6 => Body::from(lines),
        _ => {
            head.headers.insert("x-sql-state", header::HeaderValue::from_static("S1TAT"));
            Body::from(lines)
        }
    };
    Response::from_parts(head, body)
}
