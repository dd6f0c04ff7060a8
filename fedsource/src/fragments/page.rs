//! One page of a fragment: fetched, parsed, and split into data and controls.

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use fedcore::{Context, SourceError, SourceErrorKind};
use oxrdf::{BlankNode, GraphName, NamedNode, NamedOrBlankNode, Quad, Term};
use oxrdfio::{RdfFormat, RdfParser};
use url::Url;

use super::controls::PageControls;
use super::error::malformed;
use super::form::SearchForm;
use super::terms;
use crate::http::{HttpDocument, HttpRequest, MemberClient};

/// Quad formats are preferred, because they keep the controls in a graph of their own.
const ACCEPT: &str = "application/n-quads, application/trig;q=0.9, text/turtle;q=0.5, application/n-triples;q=0.4";
/// For a long URL, TriG is preferred, because N-Quads repeats the page's URL in every line of the
/// controls.
const ACCEPT_FOR_LONG_URL: &str =
    "application/trig, application/n-quads;q=0.9, text/turtle;q=0.5, application/n-triples;q=0.4";
const LONG_URL: usize = 512;
/// Pages above this size are parsed on a blocking thread, because they would occupy a runtime worker for
/// more than about a millisecond.
const SMALL_PAGE: usize = 128 << 10;
/// If truncation cannot be detected, a page is fetched up to this many times, until two responses have
/// the same length.
const MAX_ATTEMPTS: usize = 4;

#[derive(Debug)]
pub(super) struct FragmentPage {
    pub(super) url: Url,
    pub(super) data: Vec<Quad>,
    /// The controls that could be data too: those in the default graph that have no blank node.
    pub(super) like_data: Vec<Quad>,
    /// A hash that is equal for pages with the same data.
    pub(super) fingerprint: u128,
    pub(super) next: Option<Url>,
    pub(super) count: Option<u64>,
    pub(super) stated_size: Option<u64>,
    pub(super) form: Option<SearchForm>,
    /// Whether the page's RDF format can express named graphs.
    pub(super) has_graphs: bool,
}

impl FragmentPage {
    pub(super) async fn fetch(client: &MemberClient, url: Url, context: &Context) -> Result<Self, SourceError> {
        let accept = if url.as_str().len() > LONG_URL { ACCEPT_FOR_LONG_URL } else { ACCEPT };
        let mut earlier = None;
        for attempt in 0..MAX_ATTEMPTS {
            let document = client.fetch(HttpRequest::get(url.clone(), accept).retrying(attempt > 0), context).await?;
            let is_verified = document.head.is_end_verified;
            let length = document.body.len();
            let page = Self::parse_in_task(document, client.clone()).await;
            // If only the closing of the connection ends the page, a truncation between two lines leaves
            // valid RDF.
            if is_verified || page.as_ref().is_ok_and(Self::is_full) || earlier == Some(length) {
                return page;
            }
            earlier = earlier.max(Some(length));
        }
        Err(SourceError::new(SourceErrorKind::Incomplete, "a page without a stated length keeps changing its length"))
    }

    /// The number of triples on a full page, if this page reveals it.
    pub(super) fn size(&self) -> Option<usize> {
        let stated = self.stated_size.and_then(|size| usize::try_from(size).ok());
        stated.or_else(|| self.next.as_ref().map(|_| self.data.len()).filter(|size| *size > 0))
    }

    /// The number of pages that the server's count implies.
    pub(super) fn total_pages(&self) -> Option<u64> {
        Some(self.count?.div_ceil(self.size()? as u64))
    }

    pub(super) fn is_full(&self) -> bool {
        self.next.is_some() && self.stated_size.is_some_and(|size| self.data.len() as u64 >= size)
    }

    async fn parse_in_task(document: HttpDocument, client: MemberClient) -> Result<Self, SourceError> {
        let is_small = document.body.len() <= SMALL_PAGE;
        let parse = move || Self::parse(&document, &client);
        let task = if is_small { tokio::spawn(async move { parse() }) } else { tokio::task::spawn_blocking(parse) };
        task.await.map_err(|error| SourceError::new(SourceErrorKind::Other, format!("cannot read a page: {error}")))?
    }

    pub(super) fn parse(document: &HttpDocument, client: &MemberClient) -> Result<Self, SourceError> {
        let url = &document.head.url;
        let media_type = document.head.media_type();
        let (format, has_graphs) = match media_type.as_str() {
            "application/n-quads" | "text/x-nquads" => (RdfFormat::NQuads, true),
            "application/trig" | "application/x-trig" => (RdfFormat::TriG, true),
            // Server.js writes named graphs into these too.
            "application/n-triples" => (RdfFormat::NQuads, false),
            "text/turtle" | "application/x-turtle" | "text/n3" | "text/plain" | "" => (RdfFormat::TriG, false),
            other => {
                let other = client.excerpt(other.as_bytes());
                let quote = client.excerpt(&document.body);
                return Err(malformed(format!("the answer is {other}, not a fragment in Turtle or N-Quads: {quote}")));
            }
        };
        let parser = RdfParser::from_format(format).lenient();
        let parser = parser.clone().with_base_iri(url.as_str()).unwrap_or(parser);
        let body = document.body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&document.body);
        let mut data = Vec::new();
        for quad in parser.for_slice(body) {
            let unreadable =
                |cause: String| malformed(format!("a page is not valid RDF: {}", client.excerpt(cause.as_bytes())));
            data.push(quad.map_err(|error| unreadable(error.to_string()))?);
        }

        let controls = PageControls::find(&data, url, client)
            .ok_or_else(|| malformed("the answer is not a fragment: it has no search form, count or links"))?;
        let next = controls.next(url, client)?;
        let form = controls.form(url);
        let count = controls.count();
        let stated_size = controls.page_size();
        let mut is_control = data.iter().map(|quad| controls.contains(quad)).collect::<Vec<_>>().into_iter();
        let (mut like_data, mut data): (Vec<_>, Vec<_>) =
            data.into_iter().partition(|_| is_control.next() == Some(true));
        like_data.retain(|quad| {
            quad.graph_name.is_default_graph() && !quad.subject.is_blank_node() && !quad.object.is_blank_node()
        });
        for quad in &mut data {
            check_size(quad, client.max_term_size())?;
            name_blank_nodes(quad);
        }
        let fingerprint = data.iter().map(fingerprint).fold(0, u128::wrapping_add);
        Ok(Self { url: url.clone(), data, like_data, fingerprint, next, count, stated_size, form, has_graphs })
    }
}

/// Computes a keyed hash that is wide enough to be used in place of the value.
pub(super) fn fingerprint(value: impl std::hash::Hash) -> u128 {
    static KEYS: LazyLock<[RandomState; 2]> = LazyLock::new(Default::default);
    u128::from(KEYS[0].hash_one(&value)) << 64 | u128::from(KEYS[1].hash_one(&value))
}

fn check_size(quad: &Quad, limit: usize) -> Result<(), SourceError> {
    let subject = if let NamedOrBlankNode::NamedNode(iri) = &quad.subject { iri.as_str().len() } else { 0 };
    let graph = if let GraphName::NamedNode(iri) = &quad.graph_name { iri.as_str().len() } else { 0 };
    let object = match &quad.object {
        Term::NamedNode(iri) => iri.as_str().len(),
        Term::Literal(literal) => literal.value().len(),
        _ => 0,
    };
    if subject.max(quad.predicate.as_str().len()).max(object).max(graph) > limit {
        return Err(SourceError::new(
            SourceErrorKind::TooLarge,
            format!("a term is larger than the limit of {limit} bytes"),
        ));
    }
    Ok(())
}

fn name_blank_nodes(quad: &mut Quad) {
    fn replace<T: From<BlankNode>>(term: &mut T, parts: impl Fn(&T) -> (Option<&NamedNode>, Option<&BlankNode>)) {
        let (iri, node) = parts(term);
        if let Some(node) = iri.and_then(terms::unskolemize).or_else(|| node.map(terms::relabel)) {
            *term = node.into();
        }
    }
    replace(&mut quad.subject, |subject| match subject {
        NamedOrBlankNode::NamedNode(iri) => (Some(iri), None),
        NamedOrBlankNode::BlankNode(node) => (None, Some(node)),
    });
    fedcore::rdf12::change_atoms(&mut quad.object, &mut |atom| {
        replace(atom, |object| match object {
            Term::NamedNode(iri) => (Some(iri), None),
            Term::BlankNode(node) => (None, Some(node)),
            _ => (None, None),
        });
    });
    replace(&mut quad.graph_name, |graph| match graph {
        GraphName::NamedNode(iri) => (Some(iri), None),
        GraphName::BlankNode(node) => (None, Some(node)),
        GraphName::DefaultGraph => (None, None),
    });
}
