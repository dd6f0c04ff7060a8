//! What the members share: connections, each host's limits, and the cache.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

use fedcore::{SourceError, SourceErrorKind};
use reqwest::header::HeaderValue;
use url::{Origin, Url};

use super::cache::ResponseCache;
use super::pool::{ConnectionPools, ProxyChoice};
use super::throttle::{self, Throttle};
use crate::mutex::lock;

const USER_AGENT: &str = concat!("fedsource/", env!("CARGO_PKG_VERSION"), " (federated SPARQL client)");
const MAX_IN_FLIGHT: usize = 8;
/// When this many hosts are known, the idle ones are forgotten.
const REMEMBERED_HOSTS: usize = 4096;

/// An `Http` holds the connections, the limits for each host and an optional cache. Clones share them.
///
/// A host is a scheme, a name and a port. [`Http::default`] is one value for the whole process,
/// and sources use it unless they are given another.
///
/// ```
/// let http = fedsource::Http::builder()
///     .user_agent("film-finder/2.1 (mailto:admin@example.org)")
///     .max_in_flight(2)
///     .cache(64 << 20)
///     .build()?;
/// # Ok::<_, fedcore::SourceError>(())
/// ```
#[derive(Clone)]
pub struct Http {
    pub(super) shared: Arc<HttpState>,
}

pub(super) struct HttpState {
    pub(super) user_agent: HeaderValue,
    pub(super) max_in_flight: usize,
    pub(super) pools: Arc<ConnectionPools>,
    pub(super) cache: Option<ResponseCache>,
    interval: Duration,
    hosts: Mutex<HashMap<Origin, Arc<Throttle>>>,
}

impl Http {
    /// Returns a builder for an `Http` with connections and limits of its own.
    pub fn builder() -> HttpBuilder {
        HttpBuilder::default()
    }

    /// Empties the cache of responses.
    pub fn clear_cache(&self) {
        if let Some(cache) = &self.shared.cache {
            cache.clear();
        }
    }

    /// The same connections, for requests that those in flight wait for, and that must not queue behind them.
    #[cfg(feature = "oauth")]
    pub(super) fn with_own_limits(&self) -> Self {
        let (user_agent, pools) = (self.shared.user_agent.clone(), Arc::clone(&self.shared.pools));
        Self { shared: Arc::new(HttpState { user_agent, pools, ..HttpState::default() }) }
    }

    pub(super) fn host_throttle(&self, url: &Url) -> Arc<Throttle> {
        let mut hosts = lock(&self.shared.hosts);
        if hosts.len() >= REMEMBERED_HOSTS {
            hosts.retain(|_, throttle| Arc::strong_count(throttle) > 1 || !throttle.is_idle());
        }
        let max_in_flight = super::public_services::max_in_flight(url, self.shared.max_in_flight);
        let throttle = || Arc::new(Throttle::new(max_in_flight, self.shared.interval));
        Arc::clone(hosts.entry(url.origin()).or_insert_with(throttle))
    }
}

impl Default for Http {
    fn default() -> Self {
        static SHARED: LazyLock<Http> = LazyLock::new(|| Http { shared: Arc::default() });
        SHARED.clone()
    }
}

impl Default for HttpState {
    fn default() -> Self {
        Self {
            user_agent: HeaderValue::from_static(USER_AGENT),
            max_in_flight: MAX_IN_FLIGHT,
            pools: Arc::new(ConnectionPools::new(ProxyChoice::System)),
            cache: None,
            interval: Duration::ZERO,
            hosts: Mutex::default(),
        }
    }
}

impl fmt::Debug for Http {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Http")
            .field("user_agent", &self.shared.user_agent)
            .field("max_in_flight", &self.shared.max_in_flight)
            .finish_non_exhaustive()
    }
}

/// This builder collects the settings of an [`Http`].
#[derive(Default)]
#[must_use]
pub struct HttpBuilder {
    shared: HttpState,
    error: Option<SourceError>,
}

impl HttpBuilder {
    /// Sets the `User-Agent`. Public servers ask for one with a contact address.
    pub fn user_agent(self, user_agent: &str) -> Self {
        let value = HeaderValue::try_from(user_agent).map_err(|_| invalid("the User-Agent holds a control character"));
        self.set(value, |shared, value| shared.user_agent = value)
    }

    /// Adds an e-mail address or a URL to the `User-Agent`, so that a server's operator can reach you.
    pub fn contact(self, contact: &str) -> Self {
        let own = String::from_utf8_lossy(self.shared.user_agent.as_bytes()).into_owned();
        let comment = contact.replace('\\', "\\\\").replace('(', "\\(").replace(')', "\\)");
        self.user_agent(&format!("{own} ({comment})"))
    }

    /// Caps the requests in flight to each host. The default is 8. A lower limit that Wikidata or
    /// DBpedia has published holds in any case.
    pub fn max_in_flight(mut self, requests: usize) -> Self {
        self.shared.max_in_flight = requests.max(1);
        self
    }

    /// Starts no more than this many requests a second to each host.
    pub fn rate(self, requests_per_second: f64) -> Self {
        self.set(throttle::interval(requests_per_second), |shared, interval| shared.interval = interval)
    }

    /// Sends all requests through this proxy, in place of the system's.
    pub fn proxy(self, url: &str) -> Self {
        let proxy = reqwest::Proxy::all(url).map_err(|_| invalid("the proxy's URL is not valid"));
        self.set(proxy, |shared, proxy| {
            shared.pools = Arc::new(ConnectionPools::new(ProxyChoice::Proxy(Box::new(proxy))))
        })
    }

    /// Ignores the system's proxy.
    pub fn no_proxy(mut self) -> Self {
        self.shared.pools = Arc::new(ConnectionPools::new(ProxyChoice::Direct));
        self
    }

    /// Sends requests with this client, whose proxy, TLS and connect timeout then apply.
    ///
    /// Build it with [`Policy::none`](reqwest::redirect::Policy::none). A client that follows redirects
    /// itself sends a member's custom headers to whichever host the redirect names.
    pub fn client(mut self, client: reqwest::Client) -> Self {
        self.shared.pools = Arc::new(ConnectionPools::new(ProxyChoice::Client(client)));
        self
    }

    /// Keeps up to this many bytes of answers to GET requests, as their cache headers allow.
    pub fn cache(mut self, bytes: usize) -> Self {
        self.shared.cache = (bytes > 0).then(|| ResponseCache::new(bytes));
        self
    }

    /// Builds the [`Http`]. No connection is opened yet.
    ///
    /// # Errors
    ///
    /// Fails if the User-Agent, the rate or the proxy cannot be used.
    pub fn build(self) -> Result<Http, SourceError> {
        self.error.map_or_else(|| Ok(Http { shared: Arc::new(self.shared) }), Err)
    }

    fn set<T>(mut self, value: Result<T, SourceError>, apply: impl FnOnce(&mut HttpState, T)) -> Self {
        match value {
            Ok(value) => apply(&mut self.shared, value),
            Err(error) => self.error = Some(error),
        }
        self
    }
}

impl fmt::Debug for HttpBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HttpBuilder").finish_non_exhaustive()
    }
}

fn invalid(message: &str) -> SourceError {
    SourceError::new(SourceErrorKind::Invalid, message)
}
