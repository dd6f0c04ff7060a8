//! A source for a URL whose kind of server is not known.

use std::fmt;
use std::sync::{Arc, OnceLock};

use fedcore::{
    BatchStream, Capabilities, Context, Credentials, Description, Estimate, Language, Notice, Probe, ServerInfo,
    Source, SourceError, SourceErrorKind, Subquery, TaggedBatchStream, async_trait,
};
use futures::{StreamExt, TryFutureExt, TryStreamExt};

use crate::fragments::{of_language, recognize};
use crate::http::{MemberClient, SingleFlight};
use crate::{Http, HttpOptions, RdfDocument, SparqlEndpoint};

const SERVER_VOCABULARIES: [&str; 3] = [
    "http://www.w3.org/ns/sparql-service-description#",
    "http://www.w3.org/ns/hydra/core#search",
    "http://rdfs.org/ns/void#sparqlEndpoint",
];

/// This source detects whether its URL is that of a SPARQL endpoint, a TPF server, a brTPF server or an RDF
/// document, and then acts as that kind of source.
///
/// Detection happens on first use, and costs one extra request for an endpoint and two for a fragments
/// server. Until then the source reports only the capabilities that all three kinds have. Clones share
/// the result.
///
/// ```
/// use fedcore::{Language, Source};
///
/// let source = fedsource::Detected::new("https://example.org/data")?;
/// assert_eq!(source.capabilities().language, Language::TriplePattern);
/// # Ok::<_, fedcore::SourceError>(())
/// ```
#[derive(Clone)]
pub struct Detected {
    client: MemberClient,
    /// The source that is used if the URL has no search form.
    endpoint: SparqlEndpoint,
    state: Arc<DetectionState>,
}

#[derive(Default)]
struct DetectionState {
    /// The detected source. It is set only after that source has answered, because an error page also
    /// lacks a search form and would be mistaken for an endpoint.
    found: OnceLock<Arc<dyn Source>>,
    detection: SingleFlight<Arc<dyn Source>>,
}

impl Detected {
    /// Creates a source for the server at this URL. No request is sent yet.
    ///
    /// # Errors
    ///
    /// Fails if it is not an HTTP or HTTPS URL.
    pub fn new(url: &str) -> Result<Self, SourceError> {
        Ok(Self { client: MemberClient::new(url)?, endpoint: SparqlEndpoint::new(url)?, state: Arc::default() })
    }

    /// Uses these connections and host limits in place of the process-wide ones.
    #[must_use]
    pub fn with_http(self, http: Http) -> Self {
        let client = self.client.with_http(http.clone());
        Self { client, endpoint: self.endpoint.with_http(http), state: Arc::default() }
    }

    /// Sets credentials, timeouts, retries and limits.
    #[must_use]
    pub fn with_options(self, options: HttpOptions) -> Self {
        let client = self.client.with_options(options.clone());
        Self { client, endpoint: self.endpoint.with_options(options), state: Arc::default() }
    }

    async fn source(&self, context: &Context) -> Result<Arc<dyn Source>, SourceError> {
        if let Some(source) = self.state.found.get() {
            return Ok(Arc::clone(source));
        }
        if RdfDocument::is_named_like_one(self.client.url()) {
            return Ok(Arc::clone(self.state.found.get_or_init(|| Arc::new(RdfDocument::of(self.client.clone())))));
        }
        let client = self.client.clone();
        let endpoint = self.endpoint.clone();
        let context = context.clone();
        let detection = async move { Ok(recognize(&client, &context).await?.unwrap_or_else(|| Arc::new(endpoint))) };
        self.state.detection.run(detection).await
    }

    /// The document at the URL, if the failure of a first query shows that there is no endpoint.
    async fn document_after(&self, failure: &SourceError, context: &Context) -> Option<Arc<dyn Source>> {
        let is_no_endpoint =
            matches!(failure.kind(), SourceErrorKind::Malformed | SourceErrorKind::Status(404 | 405 | 414 | 501));
        if !is_no_endpoint || self.state.found.get().is_some() {
            return None;
        }
        let document = RdfDocument::of(self.client.clone());
        let data = document.data(context).await.ok()?;
        // A server that is out of order may still describe itself.
        let describes_server = |quad: oxrdf::QuadRef<'_>| {
            SERVER_VOCABULARIES.iter().any(|namespace| quad.predicate.as_str().starts_with(namespace))
        };
        if data.is_empty() || data.quads().any(describes_server) {
            return None;
        }
        context.notify(Notice::Warning(format!(
            "{} answers no query, so it is read as an RDF document",
            self.client.url()
        )));
        Some(Arc::clone(self.state.found.get_or_init(|| Arc::new(document))))
    }
}

#[async_trait]
impl Source for Detected {
    fn capabilities(&self) -> Capabilities {
        let common = || Capabilities::new(Language::TriplePattern).with_parallelism(self.client.parallelism());
        self.state.found.get().map_or_else(common, Source::capabilities)
    }

    fn description(&self) -> Description {
        if let Some(found) = self.state.found.get() {
            return found.description();
        }
        let this = self.clone();
        let expect = move |info: &ServerInfo| {
            let expected =
                || of_language(&this.client, info.language).unwrap_or_else(|| Arc::new(this.endpoint.clone()));
            this.state.found.get_or_init(expected).description().expect_server(info);
        };
        self.client.description().with_acceptance(|_| false).with_expectation(expect)
    }

    fn for_caller(&self, credentials: Arc<dyn Credentials>) -> Option<Arc<dyn Source>> {
        let client = self.client.for_caller(Arc::clone(&credentials));
        Some(Arc::new(Self {
            client,
            endpoint: self.endpoint.with_callers_credentials(credentials),
            state: Arc::default(),
        }))
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        let source = self.source(context).await?;
        let estimates = match source.estimate(probes, context).await {
            Ok(estimates) => estimates,
            Err(failure) => {
                self.document_after(&failure, context).await.ok_or(failure)?.estimate(probes, context).await?
            }
        };
        self.state.found.get_or_init(|| source);
        Ok(estimates)
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.evaluate_together(vec![subquery], context).map_ok(|(_, batch)| batch).boxed()
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        let this = self.clone();
        let context = context.clone();
        let answers = async move {
            let source = this.source(&context).await?;
            let mut batches = source.evaluate_together(subqueries, &context);
            let first = batches.try_next().await?;
            this.state.found.get_or_init(|| source);
            let rest = first.is_some().then_some(batches);
            Ok(futures::stream::iter(first.map(Ok)).chain(futures::stream::iter(rest).flatten()))
        };
        answers.try_flatten_stream().boxed()
    }
}

impl fmt::Debug for Detected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Detected").field(&self.client.url().as_str()).finish()
    }
}
