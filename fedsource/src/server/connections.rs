//! Accepts connections. `axum::serve` is not used, because it would keep the connection of a silent
//! client open for ever.

use std::net::SocketAddr;
use std::time::Duration;

use axum::Router;
use axum::extract::ConnectInfo;
use axum::serve::Listener;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

/// This is longer than clients keep an idle connection, so that the client is the one to close it.
const MAX_IDLE_TIME: Duration = Duration::from_secs(120);

#[derive(Clone)]
pub(super) struct ConnectionAcceptor {
    pub(super) router: Router,
    /// The time that a request may take.
    pub(super) timeout: Duration,
    pub(super) close: CancellationToken,
}

impl ConnectionAcceptor {
    /// Accepts connections until `close` is cancelled, and then waits for the responses in progress.
    pub(super) async fn accept(self, mut listener: TcpListener) {
        let open = TaskTracker::new();
        while let Some((stream, peer)) = self.close.run_until_cancelled(Listener::accept(&mut listener)).await {
            open.spawn(self.clone().serve(stream, peer));
        }
        drop(listener);
        open.close();
        open.wait().await;
    }

    async fn serve(self, stream: TcpStream, peer: SocketAddr) {
        // Without `TCP_NODELAY`, each small last chunk would wait for an acknowledgement.
        _ = stream.set_nodelay(true);
        let routes = TowerToHyperService::new(self.router);
        let service = service_fn(move |mut request: hyper::Request<_>| {
            request.extensions_mut().insert(ConnectInfo(peer));
            routes.call(request)
        });
        let mut builder = http1::Builder::new();
        builder.timer(TokioTimer::new()).header_read_timeout(self.timeout.min(MAX_IDLE_TIME));
        let mut connection = std::pin::pin!(builder.serve_connection(TokioIo::new(stream), service));
        // A failed connection concerns only its client, so the error is ignored.
        if self.close.run_until_cancelled(connection.as_mut()).await.is_none() {
            connection.as_mut().graceful_shutdown();
            _ = connection.await;
        }
    }
}
