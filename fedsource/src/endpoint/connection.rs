//! Getting a query to the server, and what its responses say about it.

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use fedcore::{Context, SourceError, SourceErrorKind};
use oxrdf::NamedNode;
use spargebra::algebra::GraphPattern;
use tokio_util::task::AbortOnDropHandle;
use tracing::Instrument;

use super::engine::Recognition;
use super::known_engines::KnownEngines;
use super::profile::{Profile, QueryMethod};
use super::signature::Signature;
use crate::endpoint::dialect::{Diagnosis, Evidence, Feature, ResultFormat, RowCap};
use crate::http::{HttpFailure, HttpRequest, HttpResponse, MemberClient, ResponseHead, current_runtime};
use crate::mutex::lock;

/// Bounds the memory of a long-lived endpoint.
const MOST_REFUSALS: usize = 10_000;
/// No server or proxy is known to refuse a shorter URL. GET is preferred since it can be cached.
const SHORT_URL: usize = 2000;
/// Oxigraph refuses 8 KiB, and Virtuoso cuts 10,000 bytes in silence.
const LONG_URL: usize = 7800;
const BARE_QUERY: &str = "application/sparql-query";
const FORM: &str = "application/x-www-form-urlencoded";

/// A query as it is sent.
#[derive(Clone, Copy)]
pub(super) struct QueryMessage<'a> {
    pub(super) text: &'a str,
    /// Whether a format will do that does not mark its own end.
    pub(super) takes_tsv: bool,
    pub(super) is_retry: bool,
    /// Whether status 500 answers the question that the query puts, so that it is not sent again.
    pub(super) is_test: bool,
}

impl<'a> QueryMessage<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { text, takes_tsv: false, is_retry: false, is_test: false }
    }
}

/// One endpoint's HTTP client, with all that is known of its server. Clones share what was learnt.
#[derive(Clone)]
pub(super) struct Connection {
    pub(super) client: MemberClient,
    pub(super) default_graphs: Arc<[NamedNode]>,
    pub(super) engines: KnownEngines,
    profile: Arc<Mutex<Profile>>,
    /// The hashes of the patterns that the server has refused.
    refused: Arc<Mutex<HashSet<u64>>>,
    /// Held while the server is put to a test.
    testing: Arc<tokio::sync::Mutex<()>>,
    /// Whether the server has said so during this call. It would change answers, so it is never kept for longer.
    lacks_graphs: Arc<AtomicBool>,
}

impl Connection {
    pub(super) fn new(client: MemberClient) -> Self {
        let (engines, mut profile) = (KnownEngines::default(), Profile::default());
        if let Some(dialect) = engines.recognize(&Evidence { host: client.url().host_str(), ..Evidence::default() }) {
            profile.engine.identify(Some(dialect), Recognition::Deduced);
        }
        Self {
            client,
            default_graphs: Arc::default(),
            engines,
            profile: Arc::new(Mutex::new(profile)),
            refused: Arc::default(),
            testing: Arc::default(),
            lacks_graphs: Arc::default(),
        }
    }

    /// Runs a test of the server once no other is running.
    ///
    /// It gets a task of its own. A caller that is not being polled would otherwise keep the lock, and
    /// the plan may well wait for another call to this server before it reads on.
    pub(super) async fn test_in_turn<T: Send + 'static>(
        &self,
        test: impl Future<Output = T> + Send + 'static,
    ) -> Result<T, SourceError> {
        let testing = Arc::clone(&self.testing);
        let task = current_runtime()?.spawn(
            async move {
                let _turn = testing.lock().await;
                test.await
            }
            .in_current_span(),
        );
        let stopped = |_| SourceError::new(SourceErrorKind::Other, "the task that tests the server was stopped");
        AbortOnDropHandle::new(task).await.map_err(stopped)
    }

    pub(super) fn profile(&self) -> Profile {
        let mut profile = lock(&self.profile).clone();
        profile.syntax.graphs &= !self.lacks_graphs.load(Ordering::Relaxed);
        profile
    }

    /// A clone for one call of the source.
    pub(super) fn for_call(&self) -> Self {
        Self { lacks_graphs: Arc::default(), ..self.clone() }
    }

    /// A copy for a caller, whose tests of the server wait for nobody else's.
    pub(super) fn for_caller(&self, credentials: Arc<dyn fedcore::Credentials>) -> Self {
        Self { client: self.client.for_caller(credentials), testing: Arc::default(), ..self.detached() }
    }

    /// A copy that shares nothing with this one.
    pub(super) fn detached(&self) -> Self {
        Self { profile: Arc::new(Mutex::new(self.profile())), refused: Arc::default(), ..self.for_call() }
    }

    /// Whether the server says that it has no named graphs, when it is asked a query in which no client has a word.
    pub(super) async fn test_for_lack_of_graphs(&self, context: &Context) -> bool {
        const TEST: &str = "SELECT ?s WHERE { GRAPH <urn:x:none> { ?s <urn:x:none> ?o . } } LIMIT 1";
        let failure = self.send(&QueryMessage { is_test: true, ..QueryMessage::new(TEST) }, context).await.err();
        let diagnosis = failure.and_then(|failure| self.engines.diagnose_failure(&failure, TEST));
        self.lacks_graphs.fetch_or(diagnosis == Some(Diagnosis::NoNamedGraphs), Ordering::Relaxed);
        self.lacks_graphs.load(Ordering::Relaxed)
    }

    pub(super) fn learn(&self, change: impl FnOnce(&mut Profile)) {
        change(&mut lock(&self.profile));
    }

    pub(super) fn remember_refusal(&self, pattern: &GraphPattern) {
        let mut refused = lock(&self.refused);
        if refused.len() >= MOST_REFUSALS {
            refused.clear();
        }
        refused.insert(hash(pattern));
    }

    pub(super) fn has_refused(&self, pattern: &GraphPattern) -> bool {
        let refused = lock(&self.refused);
        !refused.is_empty() && refused.contains(&hash(pattern))
    }

    pub(super) async fn send(
        &self,
        message: &QueryMessage<'_>,
        context: &Context,
    ) -> Result<HttpResponse, HttpFailure> {
        let profile = self.profile();
        let escaped = profile.engine.dialect().escape_query(message.text);
        let message = &QueryMessage { text: escaped.as_deref().unwrap_or(message.text), ..*message };
        let graphs = self.default_graphs.iter().map(|graph| ("default-graph-uri", graph.as_str()));
        let form = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(graphs)
            .append_pair("query", message.text)
            .finish();
        let length = self.client.url().as_str().len() + 1 + form.len();
        let max_length = profile.max_url_length.unwrap_or(LONG_URL);
        let methods: &[_] = match profile.method {
            Some(method) => &[method],
            None if length <= profile.max_url_length.unwrap_or(SHORT_URL) => &[QueryMethod::Get, QueryMethod::Post],
            None => &[QueryMethod::Post, QueryMethod::Get],
        };
        let mut refusal: Option<HttpFailure> = None;
        for &method in methods {
            let outcome = match method {
                QueryMethod::Get if length > max_length => Err(too_long(length, max_length)),
                _ => match self.send_by(method, &form, message, refusal.is_some(), context).await {
                    Err(_) if !profile.posts_bare_queries && self.profile().posts_bare_queries => {
                        self.send_by(method, &form, message, true, context).await
                    }
                    outcome => outcome,
                },
            };
            let failure = match outcome {
                Ok(response) => {
                    if refusal.is_some_and(|refusal| refuses_method(&refusal)) {
                        self.learn(|profile| profile.method = Some(method));
                    }
                    return Ok(response);
                }
                Err(failure) => failure,
            };
            let is_too_long = method == QueryMethod::Get && matches!(failure.status(), Some(414 | 431));
            if is_too_long {
                self.learn(|profile| profile.max_url_length = Some(length * 3 / 4));
            }
            match &refusal {
                None if is_too_long || refuses_method(&failure) => refusal = Some(failure),
                None => return Err(failure),
                // The first refusal says more than that of a method that is not allowed.
                Some(_) if refuses_method(&failure) => break,
                Some(first) => {
                    if matches!(first.status(), Some(405 | 501)) {
                        self.learn(|profile| profile.method = Some(method));
                    }
                    return Err(if first.status() == Some(403) { first.clone() } else { failure });
                }
            }
        }
        Err(refusal.unwrap_or_else(|| too_long(length, max_length)))
    }

    async fn send_by(
        &self,
        method: QueryMethod,
        form: &str,
        message: &QueryMessage<'_>,
        is_retry: bool,
        context: &Context,
    ) -> Result<HttpResponse, HttpFailure> {
        let accept = match self.profile().format() {
            ResultFormat::Tsv if message.takes_tsv => {
                "text/tab-separated-values, application/sparql-results+json;q=0.9, application/sparql-results+xml;q=0.8"
            }
            ResultFormat::Xml => "application/sparql-results+xml, application/sparql-results+json;q=0.9",
            _ => "application/sparql-results+json, application/sparql-results+xml;q=0.9",
        };
        let with_parameters = |parameters: &str| {
            let mut url = self.client.url().clone();
            let parts = url.query().into_iter().chain([parameters]).filter(|part| !part.is_empty());
            url.set_query(Some(&parts.collect::<Vec<_>>().join("&")));
            url
        };
        let request = match method {
            QueryMethod::Get => HttpRequest::get(with_parameters(form), accept),
            QueryMethod::Post if self.profile().posts_bare_queries => {
                let graphs = form.rsplit_once("&query=").map_or("", |(graphs, _)| graphs);
                HttpRequest::post(with_parameters(graphs), accept, BARE_QUERY, message.text.to_owned())
            }
            QueryMethod::Post => HttpRequest::post(self.client.url().clone(), accept, FORM, form.to_owned()),
        };
        let query: Arc<str> = message.text.into();
        let (engines, sent) = (self.engines.clone(), Arc::clone(&query));
        let (is_test, client) = (message.is_test, self.client.clone());
        let is_final = move |failure: &HttpFailure| {
            let diagnosis = engines.diagnose_failure(failure, &sent);
            if diagnosis == Some(Diagnosis::Contention) {
                client.avoid_contention();
                return false;
            }
            failure.is_timeout() || (is_test && failure.status() == Some(500)) || diagnosis.is_some()
        };
        let request = request.retrying(message.is_retry || is_retry).final_when(is_final).echoing(query.len());
        match self.client.open(request, context).await {
            Ok(response) => {
                self.answer_arrived(&response.head);
                Ok(response)
            }
            Err(failure) => Err(self.failure_arrived(failure, &query)),
        }
    }

    fn answer_arrived(&self, head: &ResponseHead) {
        let announced = self.engines.recognize(&Evidence { server: head.header("server"), ..Evidence::default() });
        let has_no_cap = announced.as_ref().is_some_and(|dialect| dialect.behaviour().row_cap == RowCap::Never);
        self.learn(|profile| {
            profile.never_cuts = has_no_cap && head.is_end_verified;
            match (profile.engine.recognition, announced) {
                (Recognition::Declared, _) => {}
                (_, Some(dialect)) => profile.engine.identify(Some(dialect), Recognition::Announced),
                (Recognition::Expected, None) => profile.engine.identify(None, Recognition::Pending),
                (_, None) => {}
            }
        });
    }

    /// An error page may be a proxy's, so it can reveal an engine but not rule one out.
    fn failure_arrived(&self, failure: HttpFailure, query: &str) -> HttpFailure {
        let server = failure.head.as_ref().and_then(|head| head.header("server"));
        // An error may echo parts of the query, by which a client must not teach us another engine.
        let is_in_query = self.engines.recognize(&Evidence { error: Some(query), ..Evidence::default() }).is_some();
        let error = (!is_in_query).then_some(&*failure.body);
        let revealed = self.engines.recognize(&Evidence { server, error, ..Evidence::default() });
        let diagnosis = self.engines.diagnose_failure(&failure, query);
        self.learn(|profile| {
            if revealed.is_some() && matches!(profile.engine.recognition, Recognition::Pending | Recognition::Expected)
            {
                profile.engine.identify(revealed, Recognition::Announced);
            }
        });
        let cause = self.engines.cause(&failure.body, query);
        let mut failure = failure.quoting(&cause);
        match diagnosis {
            Some(Diagnosis::Timeout) => failure.error = timed_out(&failure.error),
            Some(Diagnosis::OutOfMemory) => failure.error = out_of_memory(&failure.error),
            Some(Diagnosis::NoFormWithParameters) if self.client.has_parameters() => {
                self.learn(|profile| profile.posts_bare_queries = true);
            }
            Some(Diagnosis::Partial(reason)) => failure.error = self.partial(&reason),
            _ => {}
        }
        failure
    }

    pub(super) fn signature_arrived(&self, signature: &Signature<'_>) {
        let deduced = self.engines.recognize(&signature.evidence());
        self.learn(|profile| {
            if profile.engine.is_pending() {
                profile.engine.identify(deduced.clone(), Recognition::Deduced);
            }
            profile.engine.has_signed = Some(deduced.is_some_and(|own| own.name() == profile.engine.dialect().name()));
            profile.has_counted = Some(signature.counts_rightly());
            profile.has_sorted = Some(signature.sorts_rightly());
            for (feature, passed) in [(Feature::Counts, profile.has_counted), (Feature::Order, profile.has_sorted)] {
                if passed == Some(false) {
                    profile.engine.record_test(feature, false);
                }
            }
        });
    }

    pub(super) fn signature_refused(&self) {
        self.learn(|profile| {
            if profile.engine.is_pending() {
                profile.engine.identify(None, Recognition::Deduced);
            }
            profile.engine.has_signed.get_or_insert(false);
        });
    }

    /// Some servers say in a header that a well-formed answer lacks rows.
    pub(super) fn check_complete(&self, head: &ResponseHead) -> Result<(), SourceError> {
        match self.engines.diagnose(head, "") {
            Some(Diagnosis::Partial(reason)) => Err(self.partial(&reason)),
            _ => Ok(()),
        }
    }

    pub(super) fn announced_cap(&self, head: &ResponseHead) -> Option<usize> {
        self.engines.announced_cap(head)
    }

    /// Whether the end of an answer is some engine's report of a failure.
    pub(super) fn names_cause(&self, text: &[u8]) -> bool {
        self.engines.own_cause(&String::from_utf8_lossy(text)).is_some()
    }

    /// The error for an answer that stops being a result where `text` is.
    pub(super) fn explain_break(
        &self,
        error: SourceError,
        head: &ResponseHead,
        text: &[u8],
        query: &str,
    ) -> SourceError {
        let text = String::from_utf8_lossy(text).replace(query, "");
        // The message may quote the server, which may quote a credential.
        let quote = self
            .engines
            .own_cause(&text)
            .map_or_else(|| error.to_string(), |cause| format!("the answer breaks off: {cause}"));
        let error = SourceError::new(error.kind(), self.client.excerpt(quote.as_bytes()));
        match self.engines.diagnose(head, &text) {
            Some(Diagnosis::Timeout) => timed_out(&error),
            Some(Diagnosis::OutOfMemory) => out_of_memory(&error),
            _ => error,
        }
    }

    fn partial(&self, reason: &str) -> SourceError {
        let message = format!("the server gave a partial answer: {}", self.client.excerpt(reason.as_bytes()));
        SourceError::new(SourceErrorKind::Incomplete, message)
    }
}

fn timed_out(error: &SourceError) -> SourceError {
    SourceError::new(SourceErrorKind::Timeout, format!("the server ran out of time: {error}"))
}

/// It has the kind of a timeout, since the same smaller requests may help.
fn out_of_memory(error: &SourceError) -> SourceError {
    SourceError::new(SourceErrorKind::Timeout, format!("the server ran out of memory: {error}"))
}

fn hash(pattern: &GraphPattern) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(pattern)
}

fn refuses_method(failure: &HttpFailure) -> bool {
    matches!(failure.status(), Some(403..=405 | 411 | 415 | 501))
}

fn too_long(length: usize, max_length: usize) -> HttpFailure {
    let message =
        format!("the server takes only GET, and a URL of {length} characters is longer than its {max_length}");
    SourceError::new(SourceErrorKind::Status(414), message).into()
}
