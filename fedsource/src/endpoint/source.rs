//! The public face of an endpoint: its settings, and its [`Source`].

use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use fedcore::algebra::subpatterns;
use fedcore::{
    BatchStream, Capabilities, Context, Credentials, Description, Estimate, ExtensionKind, Language, Probe, ServerInfo,
    Source, SourceError, Subquery, TaggedBatchStream, async_trait,
};
use futures::{StreamExt, TryStreamExt};
use oxrdf::NamedNode;
use spargebra::algebra::GraphPattern;

use super::census::needs_census;
use super::connection::Connection;
use super::engine::Recognition;
use super::job::is_ordered;
use super::profile::{Profile, QueryMethod};
use super::{call, probe, query_text};
use crate::endpoint::dialect::{ResultFormat, SparqlDialect, Standard, Unknown, Virtuoso};
use crate::http::{Http, HttpOptions, LEARNT_LIFETIME, MemberClient};
use crate::mutex::lock;

/// A short way to say how a server departs from the standard. [`SparqlEndpoint::with_engine`] has more.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// Its answers are taken as they come.
    Standard,
    /// It has nothing of SPARQL 1.1, and is asked for conjunctions alone.
    Sparql10,
    /// OpenLink Virtuoso: queries are rewritten and answers checked for its known departures.
    Virtuoso,
}

/// A server that speaks the SPARQL protocol.
///
/// It needs no settings: the server's method, limits, engine and gaps are learnt from its answers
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
    /// What the user has set. It learns nothing.
    declared: Connection,
    /// A copy that learns, and the time at which it was made.
    learning: Arc<Mutex<(Connection, Instant)>>,
}

impl SparqlEndpoint {
    /// The endpoint at an HTTP URL, which may hold a user and a password. Nothing is sent yet.
    ///
    /// # Errors
    ///
    /// If the URL is not valid.
    pub fn new(url: &str) -> Result<Self, SourceError> {
        Ok(Self::of(Connection::new(MemberClient::new(url)?)))
    }

    /// Uses these connections and caps in place of the process's.
    #[must_use]
    pub fn with_http(mut self, http: Http) -> Self {
        self.declared.client = self.declared.client.with_http(http);
        Self::of(self.declared)
    }

    /// Sets credentials, timeouts, retries and size limits.
    #[must_use]
    pub fn with_options(mut self, options: HttpOptions) -> Self {
        self.declared.client = self.declared.client.with_options(options);
        Self::of(self.declared)
    }

    /// Makes the merge of these graphs the default graph, by `default-graph-uri`. As the SPARQL protocol
    /// has it, the member then has no named graphs.
    #[must_use]
    pub fn with_default_graphs(mut self, graphs: impl IntoIterator<Item = NamedNode>) -> Self {
        self.declared.default_graphs = graphs.into_iter().collect();
        // Virtuoso would give rows for GRAPH all the same, also for graphs that do not exist.
        let has_named_graphs = self.declared.default_graphs.is_empty();
        self.with_named_graphs(has_named_graphs)
    }

    /// States whether the server has named graphs. If it has none, it is never sent GRAPH.
    #[must_use]
    pub fn with_named_graphs(self, has_named_graphs: bool) -> Self {
        self.with(|profile| profile.syntax.graphs = has_named_graphs)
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
        self.with(|profile| profile.syntax.values = has_values)
    }

    /// States whether the server has aggregates. Without them, patterns are counted by their first rows.
    #[must_use]
    pub fn with_aggregates(self, has_aggregates: bool) -> Self {
        self.with(|profile| profile.syntax.aggregates = has_aggregates)
    }

    /// States the server's dialect, which is otherwise recognised from its answers.
    #[must_use]
    pub fn with_dialect(self, dialect: Dialect) -> Self {
        let endpoint =
            if dialect == Dialect::Virtuoso { self.with_engine(Virtuoso) } else { self.with_engine(Standard) };
        endpoint.with(|profile| {
            profile.syntax.subqueries = dialect != Dialect::Sparql10;
            if dialect == Dialect::Sparql10 {
                profile.syntax.values = false;
                profile.syntax.aggregates = false;
            }
        })
    }

    /// States the server's engine, which is otherwise recognised from its answers.
    #[must_use]
    pub fn with_engine(self, engine: impl SparqlDialect) -> Self {
        self.with_shared_engine(Arc::new(engine))
    }

    pub(crate) fn with_shared_engine(mut self, engine: Arc<dyn SparqlDialect>) -> Self {
        self.declared.engines.add_first(Arc::clone(&engine));
        self.with(|profile| profile.engine.identify(Some(engine), Recognition::Declared))
    }

    /// Adds an engine that the server may turn out to run. It is tried before the built-in ones.
    #[must_use]
    pub fn with_known_engine(mut self, engine: impl SparqlDialect) -> Self {
        self.declared.engines.add_first(Arc::new(engine));
        Self::of(self.declared)
    }

    /// Vouches for the server: it is sent every operator, whatever its engine is known to get
    /// wrong, and a triple is taken to come once. Literals are still spelt as its engine needs.
    #[must_use]
    pub fn with_trust(self, is_trusted: bool) -> Self {
        self.with(|profile| profile.engine.is_vouched_for = is_trusted)
    }

    /// States that the server has an extension for each IRI that starts with this text. Those of its
    /// engine need not be stated.
    #[must_use]
    pub fn with_extension(self, iri_start: &str, kind: ExtensionKind) -> Self {
        self.with(|profile| profile.engine.declared_extensions.push((iri_start.to_owned(), kind)))
    }

    pub(crate) fn with_callers_credentials(&self, credentials: Arc<dyn Credentials>) -> Self {
        Self::of(self.declared.for_caller(credentials))
    }

    fn with(self, set: impl FnOnce(&mut Profile)) -> Self {
        let declared = self.declared.detached();
        declared.learn(set);
        Self::of(declared)
    }

    fn of(declared: Connection) -> Self {
        Self { learning: Arc::new(Mutex::new((declared.detached(), Instant::now()))), declared }
    }

    fn connection(&self) -> Connection {
        lock(&self.learning).0.clone()
    }

    /// The connection for a call. It forgets what it has learnt if that is older than `lifetime`. Calls that are
    /// under way keep theirs.
    pub(super) fn renewed(&self, lifetime: Duration) -> Connection {
        let mut learning = lock(&self.learning);
        if learning.1.elapsed() >= lifetime {
            let engine = learning.0.profile().engine;
            *learning = (self.declared.detached(), Instant::now());
            if engine.takes_blank_keys() {
                // A running query may hold blank nodes that only this engine can be asked for.
                learning.0.learn(|profile| profile.engine = engine);
            }
        }
        learning.0.for_call()
    }
}

#[async_trait]
impl Source for SparqlEndpoint {
    fn capabilities(&self) -> Capabilities {
        let profile = lock(&self.learning).0.profile();
        let engine = &profile.engine;
        let usual = Capabilities::new(if profile.syntax.subqueries { Language::Sparql } else { Language::Bgp })
            .with_page_size(profile.row_cap)
            .with_block_size(profile.block_size())
            .with_parallelism(self.declared.client.parallelism())
            .with_stable_blank_nodes(engine.takes_blank_keys())
            .with_shared_calls(!self.declared.client.has_query_quota())
            .with_exact_literal_joins(engine.compares_literals_exactly() || engine.is_vouched_for);
        match engine.behaviour().key_and_row_time {
            Some((key_time, row_time)) => usual.with_times(key_time, row_time),
            None => usual,
        }
    }

    fn description(&self) -> Description {
        let connection = Arc::new(self.connection());
        let engine = connection.profile().engine;
        let url = connection.client.url().as_str();
        let mut description = connection.client.description();
        description.service_iri = NamedNode::new(url).ok().filter(|_| connection.default_graphs.is_empty());
        let name = (!engine.is_pending()).then(|| engine.dialect().name().to_owned());
        let is_deduced = matches!(engine.recognition, Recognition::Deduced | Recognition::Declared);
        description.server = Some(ServerInfo::new(Language::Sparql, name).with_deduced(is_deduced));
        let expecting = Arc::clone(&connection);
        description
            .with_extensions(move |iri| engine.extension(iri))
            .with_acceptance(move |subquery| accepts(&connection, subquery))
            .with_expectation(move |info| expect_server(&expecting, info))
    }

    fn for_caller(&self, credentials: Arc<dyn Credentials>) -> Option<Arc<dyn Source>> {
        Some(Arc::new(self.with_callers_credentials(credentials)))
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        probe::estimate(&self.renewed(LEARNT_LIFETIME), probes, context).await
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.evaluate_together(vec![subquery], context).map_ok(|(_, batch)| batch).boxed()
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        // A plan rests on what was known, so it is cheaper to forget at the next probe, if one comes.
        call::evaluate(&self.renewed(2 * LEARNT_LIFETIME), subqueries, context)
    }
}

fn accepts(connection: &Connection, subquery: &Subquery) -> bool {
    let mut subquery = subquery.clone();
    call::prepare(&mut subquery);
    let profile = connection.profile();
    // To sort all rows here costs less than a census.
    let only_sorts = is_ordered(&subquery.pattern)
        && !subpatterns(&subquery.pattern).any(|part| matches!(part, GraphPattern::Slice { .. }));
    let is_wasteful = only_sorts && needs_census(&subquery, &profile);
    !is_wasteful && !connection.has_refused(&subquery.pattern) && query_text::accepts(&subquery, profile)
}

fn expect_server(connection: &Connection, info: &ServerInfo) {
    let Some(name) = &info.software else { return };
    let dialect = connection.engines.named(name);
    if dialect.is_none() && name != Unknown.name() {
        return;
    }
    let recognition = if info.deduced { Recognition::Deduced } else { Recognition::Expected };
    connection.learn(|profile| {
        if profile.engine.is_pending() {
            profile.engine.identify(dialect, recognition);
        }
    });
}

impl fmt::Debug for SparqlEndpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SparqlEndpoint")
            .field("url", &self.declared.client.url().as_str())
            .field("profile", &self.connection().profile())
            .finish()
    }
}
