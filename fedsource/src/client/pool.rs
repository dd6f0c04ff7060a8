//! Connection pools, built when they are first needed.

use std::sync::Mutex;
use std::time::Duration;

use fedcore::{SourceError, SourceErrorKind};
use reqwest::redirect::Policy;
use tokio::runtime::{Handle, Id};
use tokio::sync::oneshot;

use super::tls;
use crate::mutex::lock;

/// How requests leave the process.
pub(super) enum Route {
    System,
    Direct,
    Proxy(Box<reqwest::Proxy>),
    Client(reqwest::Client),
}

/// A pool for each runtime, since a connection works only while the runtime that opened it runs.
pub(super) struct Pools {
    route: Route,
    pools: Mutex<Vec<Pool>>,
}

struct Pool {
    runtime: Id,
    connect_timeout: Duration,
    client: reqwest::Client,
    /// Its receiver is a task of the runtime, so it closes when that shuts down.
    lifeline: oneshot::Sender<()>,
}

impl Pools {
    pub(super) fn new(route: Route) -> Self {
        Self { route, pools: Mutex::default() }
    }

    /// The client of the current runtime.
    pub(super) fn client(&self, connect_timeout: Duration) -> Result<reqwest::Client, SourceError> {
        let builder = reqwest::Client::builder;
        let runtime = Handle::current();
        let mut pools = lock(&self.pools);
        pools.retain(|pool| !pool.lifeline.is_closed());
        let fits = |pool: &&Pool| pool.runtime == runtime.id() && pool.connect_timeout == connect_timeout;
        let builder = match (&self.route, pools.iter().find(fits)) {
            (Route::Client(client), _) | (_, Some(Pool { client, .. })) => return Ok(client.clone()),
            (Route::System, None) => builder(),
            (Route::Direct, None) => builder().no_proxy(),
            (Route::Proxy(proxy), None) => builder().proxy(reqwest::Proxy::clone(proxy)),
        };
        let unusable = |error: &dyn std::error::Error| {
            SourceError::new(SourceErrorKind::Invalid, format!("cannot set up HTTP: {error}"))
        };
        let client = builder
            .tls_backend_preconfigured(tls::config().map_err(|error| unusable(&error))?)
            .redirect(Policy::none())
            // Its own decoder would remove the headers that tell whether a body is whole.
            .no_gzip()
            .tcp_nodelay(true)
            .http2_adaptive_window(true)
            .connect_timeout(connect_timeout)
            .build()
            .map_err(|error| unusable(&error))?;
        let (lifeline, end) = oneshot::channel();
        runtime.spawn(end);
        pools.push(Pool { runtime: runtime.id(), connect_timeout, client: client.clone(), lifeline });
        Ok(client)
    }
}
