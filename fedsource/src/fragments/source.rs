//! The two public sources.

use std::fmt;
use std::sync::Arc;

use fedcore::{
    BatchStream, Capabilities, Context, Credentials, Description, Estimate, Probe, ServerInfo, Source, SourceError,
    Subquery, async_trait,
};

use super::estimate::estimate;
use super::evaluate::evaluate;
use super::limits::FragmentSettings;
use super::server::FragmentServer;
use crate::http::MemberClient;
use crate::{Http, HttpOptions};

/// This source reads from a Triple Pattern Fragments server, or from a Quad Pattern Fragments server
/// with its named graphs.
///
/// Clones share what has been learnt of the server.
///
/// ```
/// use fedcore::Source;
///
/// let dbpedia = fedsource::Tpf::new("https://reader:secret@fragments.dbpedia.org/2016-04/en")?;
/// assert_eq!(dbpedia.description().location.as_deref(), Some("https://fragments.dbpedia.org/2016-04/en"));
/// # Ok::<_, fedcore::SourceError>(())
/// ```
#[derive(Clone)]
pub struct Tpf {
    pub(super) server: Arc<FragmentServer>,
}

/// This source reads from a bindings-restricted Triple Pattern Fragments server, which accepts a block
/// of bindings together with a pattern.
///
/// Clones share what has been learnt of the server. A server that turns out to ignore bindings is
/// queried like a [`Tpf`].
///
/// ```
/// use fedcore::Source;
///
/// let films = fedsource::BrTpf::new("http://localhost:8080/films")?.with_block_size(30);
/// assert_eq!(films.capabilities().block_size, 30);
/// # Ok::<_, fedcore::SourceError>(())
/// ```
#[derive(Clone)]
pub struct BrTpf {
    pub(super) server: Arc<FragmentServer>,
}

impl BrTpf {
    /// Sets the maximum number of bindings in one request. By default it starts at 100 and adapts to
    /// what the server accepts.
    #[must_use]
    pub fn with_block_size(self, bindings: usize) -> Self {
        self.with(|settings| settings.block_size = Some(bindings))
    }

    /// Sets the maximum length of a URL that carries a block of bindings. The default is 8,000 bytes,
    /// and is lowered if the server refuses such a URL.
    #[must_use]
    pub fn with_max_url_length(self, bytes: usize) -> Self {
        self.with(|settings| settings.url_length = Some(bytes))
    }
}

macro_rules! fragments_source {
    ($name:ident, takes_values: $takes_values:literal) => {
        impl $name {
            /// Creates a source for the dataset that has a fragment at this URL. No request is sent yet.
            ///
            /// # Errors
            ///
            /// Fails if it is not an HTTP or HTTPS URL.
            pub fn new(url: &str) -> Result<Self, SourceError> {
                let settings = FragmentSettings { takes_values: $takes_values, ..FragmentSettings::default() };
                Ok(Self { server: FragmentServer::new(MemberClient::new(url)?, settings) })
            }

            /// Uses these connections and host limits in place of the process-wide ones.
            #[must_use]
            pub fn with_http(self, http: Http) -> Self {
                Self { server: FragmentServer::new(self.server.client.with_http(http), self.server.settings) }
            }

            /// Sets credentials, timeouts, retries and limits.
            #[must_use]
            pub fn with_options(self, options: HttpOptions) -> Self {
                Self { server: FragmentServer::new(self.server.client.with_options(options), self.server.settings) }
            }

            /// Sets the page size that the planner assumes. By default it is read from the pages.
            #[must_use]
            pub fn with_page_size(self, triples: usize) -> Self {
                self.with(|settings| settings.page_size = Some(triples))
            }

            /// States that the server gives a blank node the same label on every page, which RDF
            /// does not promise. Otherwise a query fails if it needs blank nodes from two pages.
            /// A server that writes blank nodes as IRIs does not need this.
            #[must_use]
            pub fn with_stable_blank_labels(self, stable: bool) -> Self {
                self.with(|settings| settings.has_stable_labels = stable)
            }

            fn with(self, change: impl FnOnce(&mut FragmentSettings)) -> Self {
                let mut settings = self.server.settings;
                change(&mut settings);
                Self { server: FragmentServer::new(self.server.client.clone(), settings) }
            }
        }

        #[async_trait]
        impl Source for $name {
            fn capabilities(&self) -> Capabilities {
                self.server.capabilities()
            }

            fn description(&self) -> Description {
                let mut description = self.server.client.description();
                description.server = Some(ServerInfo::new(self.capabilities().language, None));
                description
            }

            fn for_caller(&self, credentials: Arc<dyn Credentials>) -> Option<Arc<dyn Source>> {
                let client = self.server.client.for_caller(credentials);
                Some(Arc::new(Self { server: FragmentServer::new(client, self.server.settings) }))
            }

            async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
                estimate(&self.server, probes, context).await
            }

            fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
                evaluate(&self.server, subquery, context)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($name)).field(&self.server.client.url().as_str()).finish()
            }
        }
    };
}

fragments_source!(Tpf, takes_values: false);
fragments_source!(BrTpf, takes_values: true);
