//! An RDF document at a URL.

use std::collections::HashSet;
use std::fmt;
use std::io::{Cursor, Read};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use async_trait::async_trait;
use fedcore::{
    BatchStream, Capabilities, Context, Credentials, Estimate, Probe, Source, SourceError, SourceErrorKind, Subquery,
};
use futures::{StreamExt, TryFutureExt};
use oxrdf::{NamedOrBlankNodeRef, QuadRef, TermRef};
use oxrdfio::RdfFormat;
use url::Url;

use super::RdfLoader;
use super::format::{NAMING_ADVICE, format_of};
use super::loader::unpacked;
use super::parse::Merge;
use crate::fragments::link;
use crate::http::{HttpDocument, HttpRequest, MemberClient, SingleFlight};
use crate::{Http, HttpOptions, MemorySource};

const ACCEPT: &str = "text/turtle, application/n-triples, application/trig, application/n-quads, \
                      application/rdf+xml;q=0.9, application/ld+json;q=0.8, */*;q=0.1";
const NEXT: [&str; 3] = [
    "http://www.w3.org/ns/hydra/core#next",
    "http://www.w3.org/ns/hydra/core#nextPage",
    "http://www.w3.org/ns/ldp#nextPage",
];
const MOST_PAGES: usize = 10_000;

/// An RDF document on the web. It is downloaded on first use and then kept, as a file is. Clones share it.
///
/// Its format is that of its media type, or else that of its name. It may be packed. If it links to a
/// next page in the Hydra or LDP vocabulary, all pages are read.
/// [`HttpOptions::with_max_response_size`] limits its size after decompression, by default to 256 MiB.
///
/// ```
/// let vocabulary = fedsource::RdfDocument::new("https://www.w3.org/2004/02/skos/core")?;
/// # Ok::<_, fedcore::SourceError>(())
/// ```
#[derive(Clone)]
pub struct RdfDocument {
    client: MemberClient,
    loader: RdfLoader,
    state: Arc<DocumentState>,
}

#[derive(Default)]
struct DocumentState {
    data: OnceLock<MemorySource>,
    download: SingleFlight<MemorySource>,
}

impl RdfDocument {
    /// The document at this URL. No request is sent yet.
    ///
    /// # Errors
    ///
    /// Fails if it is not an HTTP or HTTPS URL.
    pub fn new(url: &str) -> Result<Self, SourceError> {
        Ok(Self::of(MemberClient::new(url)?))
    }

    /// Uses these connections and host limits in place of the process-wide ones.
    #[must_use]
    pub fn with_http(self, http: Http) -> Self {
        Self::of(self.client.with_http(http)).with_loader(self.loader)
    }

    /// Sets credentials, timeouts, retries and limits.
    #[must_use]
    pub fn with_options(self, options: HttpOptions) -> Self {
        Self::of(self.client.with_options(options)).with_loader(self.loader)
    }

    /// Reads it with these settings, such as its format.
    #[must_use]
    pub fn with_loader(self, loader: RdfLoader) -> Self {
        Self { loader, ..Self::of(self.client) }
    }

    #[cfg(feature = "config")]
    pub(crate) fn loader(&self) -> RdfLoader {
        self.loader.clone()
    }

    pub(crate) fn of(client: MemberClient) -> Self {
        Self { client, loader: RdfLoader::default(), state: Arc::default() }
    }

    /// Whether a URL ends as the name of an RDF file does. Endpoints too may end in `.json` or `.xml`.
    pub(crate) fn is_named_like_one(url: &Url) -> bool {
        let is_ambiguous = [".json", ".xml", ".txt"].iter().any(|ending| url.path().ends_with(ending));
        !is_ambiguous && (url.path().ends_with(".zip") || format_of(Path::new(url.path())) != Ok(None))
    }

    pub(crate) async fn data(&self, context: &Context) -> Result<MemorySource, SourceError> {
        if let Some(data) = self.state.data.get() {
            return Ok(data.clone());
        }
        let (client, context) = (self.client.clone(), context.clone());
        let loader = self.loader.clone().with_http(client.http());
        let data = self.state.download.run(async move { download(&client, loader, &context).await }).await?;
        Ok(self.state.data.get_or_init(|| data).clone())
    }
}

/// Reads the document with all the pages that it links to as next ones.
async fn download(client: &MemberClient, loader: RdfLoader, context: &Context) -> Result<MemorySource, SourceError> {
    let merge = loader.merge(Some(context));
    let mut pages = Pages { room: client.document_size_limit(), client: client.clone(), loader, merge };
    let mut visited = HashSet::new();
    let mut next = Some(client.url().clone());
    while let Some(url) = next {
        if !visited.insert(url.clone()) || visited.len() > MOST_PAGES {
            let message = format!("the pages of the document run in a loop, or are more than {MOST_PAGES}");
            return Err(SourceError::new(SourceErrorKind::Incomplete, message));
        }
        let document = client.with_size_limit(pages.room).fetch(HttpRequest::get(url, ACCEPT), context).await?;
        (next, pages) = off_thread(move || pages.add(&document).map(|next| (next, pages))).await??;
    }
    let location = Some(client.url().to_string());
    off_thread(move || pages.merge.finish(location))
        .await?
        .map_err(|error| SourceError::new(SourceErrorKind::Invalid, error))
}

async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, SourceError> {
    tokio::task::spawn_blocking(work).await.map_err(|error| SourceError::new(SourceErrorKind::Other, error))
}

/// The pages of a document that have come so far.
struct Pages {
    client: MemberClient,
    loader: RdfLoader,
    merge: Merge,
    /// The bytes that the other pages may have after decompression.
    room: u64,
}

impl Pages {
    /// Returns the URL of the next page.
    fn add(&mut self, document: &HttpDocument) -> Result<Option<Url>, SourceError> {
        let client = &self.client;
        let malformed = |cause: &dyn fmt::Display| {
            SourceError::new(SourceErrorKind::Malformed, client.redacted(&cause.to_string()))
        };
        let mut text = Vec::new();
        let unpacked = unpacked(&document.body[..]).map_err(|error| malformed(&error))?;
        unpacked.take(self.room.saturating_add(1)).read_to_end(&mut text).map_err(|error| malformed(&error))?;
        self.room = self.room.checked_sub(text.len() as u64).ok_or_else(|| {
            let message = format!("the document is larger than the limit of {} bytes", client.document_size_limit());
            SourceError::new(SourceErrorKind::TooLarge, message)
        })?;

        let (here, earlier_quads) = (&document.head.url, self.merge.index.len());
        if text.starts_with(b"PK\x03\x04") {
            let read = self.loader.add_archive(&mut self.merge, Cursor::new(text), client.url().as_str().as_ref());
            return read.map(|()| None).map_err(|error| malformed(&error));
        }
        let format = self
            .loader
            .format
            .map_or_else(|| format_of_response(document, client), Ok)
            .map_err(|cause| malformed(&cause))?;
        let read = self.loader.add_document(&mut self.merge, &text[..], format, Some(here), here.as_str().as_ref());
        read.map_err(|error| malformed(&format_args!("invalid {format} at {error}")))?;
        next_link(self.merge.index.quads_from(earlier_quads), here).map(|next| link(here, next, client)).transpose()
    }
}

fn format_of_response(document: &HttpDocument, client: &MemberClient) -> Result<RdfFormat, String> {
    let media_type = document.head.media_type();
    let by_name = format_of(document.head.url.path().as_ref())?.or(format_of(client.url().path().as_ref())?);
    // Servers call any file `text/plain`, which is also the old type of N-Triples.
    let by_type = RdfFormat::from_media_type(&media_type);
    let format = if media_type == "text/plain" { by_name.or(Some(RdfFormat::Turtle)) } else { by_type.or(by_name) };
    format.ok_or_else(|| format!("the answer is {media_type:?}, and no RDF; if it is, {NAMING_ADVICE}"))
}

/// A document may describe other paged collections too. A link is its own if its subject has the
/// document's URL, or else that URL with other parameters, as `?page=1` for the first page.
fn next_link<'a>(quads: impl Iterator<Item = QuadRef<'a>>, here: &Url) -> Option<&'a str> {
    let own_link = |quad: QuadRef<'a>| {
        let NamedOrBlankNodeRef::NamedNode(subject) = quad.subject else { return None };
        let page = Url::parse(subject.as_str()).ok().filter(|page| page.path() == here.path())?;
        let target = match quad.object {
            TermRef::NamedNode(iri) => iri.as_str(),
            TermRef::Literal(text) => text.value(),
            _ => return None,
        };
        Some((page, target)).filter(|_| here.join(target).ok().as_ref() != Some(here))
    };
    let links = quads.filter(|quad| NEXT.contains(&quad.predicate.as_str())).filter_map(own_link);
    let at_host = links.filter(|(page, _)| page.host() == here.host());
    at_host.max_by_key(|(page, _)| page.query() == here.query()).map(|(_, target)| target)
}

#[async_trait]
impl Source for RdfDocument {
    fn capabilities(&self) -> Capabilities {
        MemorySource::default().capabilities()
    }

    fn description(&self) -> fedcore::Description {
        self.client.description()
    }

    fn for_caller(&self, credentials: Arc<dyn Credentials>) -> Option<Arc<dyn Source>> {
        Some(Arc::new(Self::of(self.client.for_caller(credentials)).with_loader(self.loader.clone())))
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        self.data(context).await?.estimate(probes, context).await
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        let (document, context) = (self.clone(), context.clone());
        async move { Ok(document.data(&context).await?.evaluate(subquery, &context)) }.try_flatten_stream().boxed()
    }
}

impl fmt::Debug for RdfDocument {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RdfDocument").field(&self.client.url().as_str()).finish()
    }
}
