//! A server that listens.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use axum::Router;
use tokio::net::TcpListener;
use tokio::time::timeout;
use tokio_util::sync::{CancellationToken, DropGuard};
use tokio_util::task::AbortOnDropHandle;

use super::connections::Connections;

/// How long answers under way may take to end, and then to break off.
const GRACE: (Duration, Duration) = (Duration::from_secs(5), Duration::from_secs(1));

/// A server that listens until it is stopped. Dropping it breaks off its answers at once.
#[derive(Debug)]
#[must_use = "dropping it stops the server"]
pub struct RunningServer {
    address: SocketAddr,
    close: CancellationToken,
    halt: DropGuard,
    task: AbortOnDropHandle<()>,
}

impl RunningServer {
    pub(super) fn start(
        listener: TcpListener,
        router: Router,
        timeout: Duration,
        halt: CancellationToken,
    ) -> io::Result<Self> {
        let (address, close) = (listener.local_addr()?, halt.child_token());
        let connections = Connections { router, timeout, close: close.clone() };
        let task = AbortOnDropHandle::new(tokio::spawn(connections.accept(listener)));
        Ok(Self { address, close, halt: halt.drop_guard(), task })
    }

    /// The address that it listens on.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The URL of its SPARQL endpoint.
    pub fn sparql_url(&self) -> String {
        format!("http://{}/sparql", self.address)
    }

    /// The URL of its TPF interface.
    pub fn tpf_url(&self) -> String {
        format!("http://{}/tpf", self.address)
    }

    /// The URL of its brTPF interface.
    pub fn brtpf_url(&self) -> String {
        format!("http://{}/brtpf", self.address)
    }

    /// Takes no more requests, gives those under way five seconds, and breaks off the rest.
    pub async fn stop(mut self) {
        self.close.cancel();
        if timeout(GRACE.0, &mut self.task).await.is_err() {
            drop(self.halt);
            _ = timeout(GRACE.1, self.task).await;
        }
    }
}
