//! A SPARQL endpoint as a source.
//!
//! A [`call`] cuts its subqueries into [`job`]s and packs them into [`run`]s. A run words a
//! [`request`], reads its [`exchange`], and asks again in another way if the server refuses it or
//! cuts it short.

mod bind;
mod call;
mod decode;
mod exchange;
mod features;
mod job;
mod ledger;
mod page;
mod probe;
mod profile;
mod recover;
mod request;
mod results;
mod run;
#[cfg(test)]
mod tests;
mod transport;
mod virtuoso;

use std::fmt;
use std::sync::{Arc, Mutex};

use fedcore::{
    BatchStream, Capabilities, Context, Estimate, Language, Probe, ServerInfo, Source, SourceError, SourceErrorKind,
    Subquery, TaggedBatchStream, async_trait,
};
use futures::{StreamExt, TryStreamExt};
use oxrdf::NamedNode;
pub use profile::{Dialect, QueryMethod};
use profile::{Profile, Software};
pub use results::ResultFormat;

use crate::client::{Client, lock};
use crate::{Http, HttpOptions};

/// A server that speaks the SPARQL protocol.
///
/// It needs no settings: the server's method, limits, dialect and gaps are learnt from its answers
/// and remembered. Setting one saves the requests that would find it out. Clones share what was learnt.
///
/// ```
/// use fedsource::{QueryMethod, SparqlEndpoint};
///
/// let endpoint = SparqlEndpoint::new("https://dbpedia.org/sparql")?.with_method(QueryMethod::Post).with_row_cap(10_000);
/// # Ok::<_, fedcore::SourceError>(())
/// ```
#[derive(Clone)]
pub struct SparqlEndpoint {
    client: Client,
    default_graphs: Arc<[NamedNode]>,
    profile: Arc<Mutex<Profile>>,
    /// Held while the server's features are tested.
    testing: Arc<tokio::sync::Mutex<()>>,
}

impl SparqlEndpoint {
    /// The endpoint at an HTTP URL, which may hold a user and a password. Nothing is sent yet.
    ///
    /// # Errors
    ///
    /// If the URL is not valid.
    pub fn new(url: &str) -> Result<Self, SourceError> {
        Ok(Self {
            client: Client::new(url)?,
            default_graphs: Arc::default(),
            profile: Arc::default(),
            testing: Arc::default(),
        })
    }

    /// Uses these connections and caps in place of the process's.
    #[must_use]
    pub fn with_http(self, http: Http) -> Self {
        Self { client: self.client.with_http(http), ..self }
    }

    /// Sets credentials, timeouts, retries and size limits.
    #[must_use]
    pub fn with_options(self, options: HttpOptions) -> Self {
        Self { client: self.client.with_options(options), ..self }
    }

    /// Makes the merge of these graphs the default graph, by `default-graph-uri`.
    #[must_use]
    pub fn with_default_graphs(self, graphs: impl IntoIterator<Item = NamedNode>) -> Self {
        Self { default_graphs: graphs.into_iter().collect(), ..self }
    }

    /// Sends every query this way. By default short ones go by GET and long ones by POST.
    #[must_use]
    pub fn with_method(self, method: QueryMethod) -> Self {
        self.with(|profile| profile.method = Some(method))
    }

    /// Sends no longer URL. The default is 2,000 characters, or 7,800 where POST is refused.
    #[must_use]
    pub fn with_max_url_length(self, characters: usize) -> Self {
        self.with(|profile| profile.max_url_length = Some(characters))
    }

    /// Sends no more bindings in one request. The default is 2,000 for each subquery, 1,000 for
    /// Virtuoso and 200 without VALUES.
    #[must_use]
    pub fn with_block_size(self, bindings: usize) -> Self {
        self.with(|profile| profile.block_size = Some(bindings.max(1)))
    }

    /// Prefers this format. The default is TSV for Oxigraph, XML for Virtuoso and JSON otherwise.
    #[must_use]
    pub fn with_format(self, format: ResultFormat) -> Self {
        self.with(|profile| profile.format = Some(format))
    }

    /// States after how many rows the server cuts its answers.
    #[must_use]
    pub fn with_row_cap(self, rows: usize) -> Self {
        self.with(|profile| profile.row_cap = Some(rows.max(1)))
    }

    /// States whether the server has VALUES. Without it, bindings go into a FILTER.
    #[must_use]
    pub fn with_values(self, has_values: bool) -> Self {
        self.with(|profile| profile.features.values = has_values)
    }

    /// States whether the server has aggregates. Without them, patterns are counted by their first rows.
    #[must_use]
    pub fn with_aggregates(self, has_aggregates: bool) -> Self {
        self.with(|profile| profile.features.aggregates = has_aggregates)
    }

    /// Sets the dialect, which is otherwise told from the `Server` header.
    #[must_use]
    pub fn with_dialect(self, dialect: Dialect) -> Self {
        self.with(|profile| {
            profile.dialect = Some(dialect);
            profile.features.subqueries = dialect != Dialect::Sparql10;
            if dialect == Dialect::Sparql10 {
                (profile.features.values, profile.features.aggregates) = (false, false);
            }
        })
    }

    /// A setting does not reach the clones that were made before it.
    fn with(self, set: impl FnOnce(&mut Profile)) -> Self {
        let mut profile = self.profile();
        set(&mut profile);
        Self { profile: Arc::new(Mutex::new(profile)), ..self }
    }

    fn profile(&self) -> Profile {
        *lock(&self.profile)
    }

    fn learn(&self, change: impl FnOnce(&mut Profile)) {
        change(&mut lock(&self.profile));
    }
}

#[async_trait]
impl Source for SparqlEndpoint {
    fn capabilities(&self) -> Capabilities {
        let profile = self.profile();
        let is_full = profile.features.subqueries && !profile.only_conjunctions;
        let usual = Capabilities::new(if is_full { Language::Sparql } else { Language::Bgp })
            .with_page_size(profile.row_cap)
            .with_block_size(profile.block_size())
            .with_parallelism(self.client.parallelism());
        if profile.is_virtuoso() { usual.with_times(virtuoso::BINDING_TIME, virtuoso::ROW_TIME) } else { usual }
    }

    fn accepts(&self, subquery: &Subquery) -> bool {
        let profile = self.profile();
        if profile.is_virtuoso() {
            virtuoso::accepts(subquery)
        } else {
            profile.features.can_express(&subquery.pattern)
        }
    }

    fn server_info(&self) -> Option<ServerInfo> {
        Some(ServerInfo::new(Language::Sparql, self.profile().software.map(|software| software.name().to_owned())))
    }

    fn expect_server(&self, info: &ServerInfo) {
        self.learn(|profile| {
            if !profile.has_answered {
                profile.software = info.software.as_deref().and_then(Software::named);
            }
        });
    }

    fn location(&self) -> Option<String> {
        Some(self.client.url().to_string())
    }

    fn service_iri(&self) -> Option<NamedNode> {
        NamedNode::new(self.location()?).ok().filter(|_| self.default_graphs.is_empty())
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        probe::estimate(self, probes, context).await
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.evaluate_together(vec![subquery], context).map_ok(|(_, batch)| batch).boxed()
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        let endpoint = self.clone();
        let narrow = move |error: &SourceError| {
            endpoint.learn(|profile| profile.only_conjunctions |= error.kind() == SourceErrorKind::Unsupported);
        };
        call::evaluate(self, subqueries, context).inspect_err(narrow).boxed()
    }
}

impl fmt::Debug for SparqlEndpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SparqlEndpoint")
            .field("url", &self.client.url().as_str())
            .field("profile", &self.profile())
            .finish()
    }
}
