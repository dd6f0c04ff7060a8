//! Connection pools, built when they are first needed.

use std::sync::Mutex;
use std::time::Duration;

use fedcore::{SourceError, SourceErrorKind};
use reqwest::redirect::Policy;
use tokio::runtime::{Handle, Id};
use tokio::sync::oneshot;

use super::tls::TlsSettings;
use crate::mutex::lock;

/// Which proxy requests go through. A client that the user supplies makes that choice itself.
pub(super) enum ProxyChoice {
    System,
    Direct,
    Proxy(Box<reqwest::Proxy>),
    Client(reqwest::Client),
}

/// Holds one pool for each Tokio runtime, because a connection works only while the runtime that opened
/// it is running.
pub(super) struct ConnectionPools {
    route: ProxyChoice,
    pools: Mutex<Vec<ConnectionPool>>,
}

struct ConnectionPool {
    runtime: Id,
    connect_timeout: Duration,
    tls: TlsSettings,
    client: reqwest::Client,
    /// This channel closes when the runtime shuts down, because its receiver is a task of that runtime.
    runtime_alive: oneshot::Sender<()>,
}

impl ConnectionPools {
    pub(super) fn new(route: ProxyChoice) -> Self {
        Self { route, pools: Mutex::default() }
    }

    /// Returns the client for the current runtime, and builds it if there is none yet.
    pub(super) fn client(&self, connect_timeout: Duration, tls: TlsSettings) -> Result<reqwest::Client, SourceError> {
        let builder = reqwest::Client::builder;
        let runtime = Handle::current();
        let mut pools = lock(&self.pools);
        pools.retain(|pool| !pool.runtime_alive.is_closed());
        let fits = |pool: &&ConnectionPool| {
            pool.runtime == runtime.id() && pool.connect_timeout == connect_timeout && pool.tls == tls
        };
        let builder = match (&self.route, pools.iter().find(fits)) {
            (ProxyChoice::Client(_), _) if tls != TlsSettings::default() => {
                let message = "its certificates cannot be added to a client of your own; set them on that client";
                return Err(SourceError::new(SourceErrorKind::Invalid, message));
            }
            (ProxyChoice::Client(client), _) | (_, Some(ConnectionPool { client, .. })) => return Ok(client.clone()),
            (ProxyChoice::System, None) => builder(),
            (ProxyChoice::Direct, None) => builder().no_proxy(),
            (ProxyChoice::Proxy(proxy), None) => builder().proxy(reqwest::Proxy::clone(proxy)),
        };
        let unusable = |error: &dyn std::error::Error| {
            SourceError::new(SourceErrorKind::Invalid, format!("cannot set up HTTP: {error}"))
        };
        let client = builder
            .tls_backend_preconfigured(tls.config()?)
            .redirect(Policy::none())
            // The decoder of `reqwest` would remove the headers that tell whether a body is complete.
            .no_gzip()
            .tcp_nodelay(true)
            .http2_adaptive_window(true)
            .connect_timeout(connect_timeout)
            .build()
            .map_err(|error| unusable(&error))?;
        let (runtime_alive, end) = oneshot::channel();
        runtime.spawn(end);
        pools.push(ConnectionPool {
            runtime: runtime.id(),
            connect_timeout,
            tls,
            client: client.clone(),
            runtime_alive,
        });
        Ok(client)
    }
}
