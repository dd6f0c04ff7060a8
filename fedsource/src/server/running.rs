//! A server that listens.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use axum::Router;
use tokio::net::TcpListener;
use tokio::time::timeout;
use tokio_util::sync::{CancellationToken, DropGuard};
use tokio_util::task::AbortOnDropHandle;

use super::connections::ConnectionAcceptor;

/// How long a server that is stopping lets the responses in progress run.
const FINISH_TIMEOUT: Duration = Duration::from_secs(5);
/// How long it then waits for the cancelled responses to end.
const ABORT_TIMEOUT: Duration = Duration::from_secs(1);

/// This server listens until it is stopped. Dropping it aborts the responses in progress at once.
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
        let address = listener.local_addr()?;
        let close = halt.child_token();
        let connections = ConnectionAcceptor { router, timeout, close: close.clone() };
        let task = AbortOnDropHandle::new(tokio::spawn(connections.accept(listener)));
        Ok(Self { address, close, halt: halt.drop_guard(), task })
    }

    /// Returns the address that the server listens on.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Returns the URL of the SPARQL endpoint.
    pub fn sparql_url(&self) -> String {
        format!("http://{}/sparql", self.address)
    }

    /// Returns the URL of the TPF interface.
    pub fn tpf_url(&self) -> String {
        format!("http://{}/tpf", self.address)
    }

    /// Returns the URL of the brTPF interface.
    pub fn brtpf_url(&self) -> String {
        format!("http://{}/brtpf", self.address)
    }

    /// Stops accepting requests, gives those in progress five seconds to finish, and aborts the rest.
    pub async fn stop(self) {
        self.stop_within(FINISH_TIMEOUT).await;
    }

    /// Does the same, with this time to finish.
    pub async fn stop_within(mut self, time: Duration) {
        self.close.cancel();
        if timeout(time, &mut self.task).await.is_err() {
            drop(self.halt);
            _ = timeout(ABORT_TIMEOUT, self.task).await;
        }
    }
}
