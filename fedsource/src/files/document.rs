//! An RDF document at a URL.

use std::collections::HashSet;
use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use async_trait::async_trait;
use fedcore::{BatchStream, Capabilities, Context, Estimate, Probe, Source, SourceError, SourceErrorKind, Subquery};
use flate2::read::MultiGzDecoder;
use futures::{StreamExt, TryFutureExt};
use oxrdf::{NamedOrBlankNodeRef, QuadRef, TermRef};
use oxrdfio::{RdfFormat, RdfParser};
use url::Url;

use crate::files::{GZIP_MAGIC, base_iri, format_of};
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
/// Its format is that of its media type, or else that of its name. It may be gzipped. If it links to a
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
        Self::of(self.client.with_http(http))
    }

    /// Sets credentials, timeouts, retries and limits.
    #[must_use]
    pub fn with_options(self, options: HttpOptions) -> Self {
        Self::of(self.client.with_options(options))
    }

    pub(crate) fn of(client: MemberClient) -> Self {
        Self { client, state: Arc::default() }
    }

    /// Whether a URL ends as the name of an RDF file does. Endpoints too may end in `.json` or `.xml`.
    pub(crate) fn is_named_like_one(url: &Url) -> bool {
        let is_ambiguous = [".json", ".xml", ".txt"].iter().any(|ending| url.path().ends_with(ending));
        !is_ambiguous && format_of(Path::new(url.path())).is_ok()
    }

    pub(crate) async fn data(&self, context: &Context) -> Result<MemorySource, SourceError> {
        if let Some(data) = self.state.data.get() {
            return Ok(data.clone());
        }
        let (client, context) = (self.client.clone(), context.clone());
        let data = self.state.download.run(async move { download(&client, &context).await }).await?;
        Ok(self.state.data.get_or_init(|| data).clone())
    }
}

/// Reads the document with all the pages that it links to as next ones.
async fn download(client: &MemberClient, context: &Context) -> Result<MemorySource, SourceError> {
    let mut pages = Vec::new();
    let mut visited = HashSet::new();
    let mut room = client.document_size_limit();
    let mut next = Some(client.url().clone());
    while let Some(url) = next {
        if !visited.insert(url.clone()) || pages.len() == MOST_PAGES {
            let message = format!("the pages of the document run in a loop, or are more than {MOST_PAGES}");
            return Err(SourceError::new(SourceErrorKind::Incomplete, message));
        }
        let client = client.with_size_limit(room);
        let document = client.fetch(HttpRequest::get(url, ACCEPT), context).await?;
        let page = off_thread(move || DocumentPage::read(&document, &client)).await??;
        room = room.saturating_sub(page.size);
        next = page.next;
        pages.push(page.data);
    }
    off_thread(move || MemorySource::merge(pages)).await
}

async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, SourceError> {
    tokio::task::spawn_blocking(work).await.map_err(|error| SourceError::new(SourceErrorKind::Other, error))
}

struct DocumentPage {
    data: MemorySource,
    /// Its bytes after decompression.
    size: u64,
    next: Option<Url>,
}

impl DocumentPage {
    fn read(document: &HttpDocument, client: &MemberClient) -> Result<Self, SourceError> {
        let (data, size) = parse(document, client)?;
        let here = &document.head.url;
        let next = next_link(&data, here).map(|next| link(here, next, client)).transpose()?;
        Ok(Self { data, size, next })
    }
}

/// A document may describe other paged collections too. A link is its own if its subject has the
/// document's URL, or else that URL with other parameters, as `?page=1` for the first page.
fn next_link<'a>(data: &'a MemorySource, here: &Url) -> Option<&'a str> {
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
    let links = data.quads().filter(|quad| NEXT.contains(&quad.predicate.as_str())).filter_map(own_link);
    let at_host = links.filter(|(page, _)| page.host() == here.host());
    at_host.max_by_key(|(page, _)| page.query() == here.query()).map(|(_, target)| target)
}

/// The triples of one response, and its size.
fn parse(document: &HttpDocument, client: &MemberClient) -> Result<(MemorySource, u64), SourceError> {
    let malformed = |cause: &dyn fmt::Display| {
        SourceError::new(SourceErrorKind::Malformed, client.excerpt(cause.to_string().as_bytes()))
    };
    let media_type = document.head.media_type();
    let by_name = [&document.head.url, client.url()].into_iter().find_map(|url| format_of(Path::new(url.path())).ok());
    // Servers call any file `text/plain`, which is also the old type of N-Triples.
    let by_type = RdfFormat::from_media_type(&media_type);
    let format = if media_type == "text/plain" { by_name.or(Some(RdfFormat::Turtle)) } else { by_type.or(by_name) };
    let format = format.ok_or_else(|| malformed(&format_args!("the answer is {media_type:?}, and no RDF")))?;
    let base = base_iri(&document.head.url);
    let parser = RdfParser::from_format(format).with_base_iri(base).map_err(|error| malformed(&error))?;

    let mut text = document.body.to_vec();
    let limit = client.document_size_limit();
    if text.starts_with(&GZIP_MAGIC) {
        text.clear();
        let mut unpacked = MultiGzDecoder::new(&document.body[..]).take(limit.saturating_add(1));
        unpacked.read_to_end(&mut text).map_err(|error| malformed(&error))?;
    }
    if text.len() as u64 > limit || text.starts_with(&GZIP_MAGIC) {
        let message = format!("the document is larger than the limit of {limit} bytes, or is compressed twice");
        return Err(SourceError::new(SourceErrorKind::TooLarge, message));
    }
    let data = MemorySource::from_reader(&text[..], parser);
    Ok((data.map_err(|error| malformed(&format_args!("invalid {format} at {error}")))?, text.len() as u64))
}

#[async_trait]
impl Source for RdfDocument {
    fn capabilities(&self) -> Capabilities {
        MemorySource::default().capabilities()
    }

    fn description(&self) -> fedcore::Description {
        self.client.description()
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
