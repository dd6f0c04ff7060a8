//! A server's search form, and the URLs that come from the form and from links.

use fedcore::SourceError;
use iri_string::spec::UriSpec;
use iri_string::template::UriTemplateString;
use iri_string::template::simple_context::SimpleContext;
use oxrdf::NamedNode;
use url::Url;

use super::error::malformed;
use super::selector::{FragmentSelector, GraphSelector};
use super::terms::{self, Representation};
use crate::http::MemberClient;

#[derive(Debug, Clone)]
pub(super) struct SearchForm {
    pub(super) template: UriTemplateString,
    /// The URL of the page on which the form was found.
    pub(super) base: Url,
    /// The template's variables for subject, predicate and object.
    pub(super) fields: [String; 3],
    /// The template's variable for the graph. A server without one has no named graphs.
    pub(super) graph_field: Option<String>,
    /// The server's name for the default graph.
    pub(super) default_graph: Option<NamedNode>,
    pub(super) representation: Representation,
}

impl SearchForm {
    pub(super) fn url(&self, selector: &FragmentSelector, client: &MemberClient) -> Result<Url, SourceError> {
        let graph = match &selector.graph {
            GraphSelector::Default => self.default_graph.as_ref().map(|name| name.as_str().to_owned()),
            GraphSelector::Named(name) => Some(terms::parameter(name, Representation::Explicit).into_owned()),
            GraphSelector::AnyNamed => None,
        };
        self.expand(selector, graph, client)
    }

    /// The URL for the selector's triples in all graphs.
    pub(super) fn url_without_graph(
        &self,
        selector: &FragmentSelector,
        client: &MemberClient,
    ) -> Result<Url, SourceError> {
        self.expand(selector, None, client)
    }

    fn expand(
        &self,
        selector: &FragmentSelector,
        graph: Option<String>,
        client: &MemberClient,
    ) -> Result<Url, SourceError> {
        let mut values = SimpleContext::new();
        for (position, field) in self.fields.iter().enumerate() {
            if let Some(value) = selector.parameter(position, self.representation) {
                values.insert(field.as_str(), value.into_owned());
            }
        }
        if let Some((field, graph)) = self.graph_field.as_deref().zip(graph) {
            values.insert(field, graph);
        }
        let text = self.template.expand::<UriSpec, _>(&values).map(|expanded| expanded.to_string());
        let text = text.map_err(|error| malformed(format!("the search form cannot be filled in: {error}")))?;
        Ok(selector.with_values(link(&self.base, &text, client)?))
    }
}

/// Resolves a link that the server wrote into the URL to request.
pub(crate) fn link(base: &Url, text: &str, client: &MemberClient) -> Result<Url, SourceError> {
    let Some(mut url) = base.join(text).ok().filter(|url| matches!(url.scheme(), "http" | "https")) else {
        return Err(malformed(format!("a page links to {}, which is no HTTP URL", client.excerpt(text.as_bytes()))));
    };
    // A server behind a TLS proxy often believes that it speaks plain HTTP.
    if base.scheme() == "https" && url.host() == base.host() && url.port() == base.port() {
        _ = url.set_scheme("https");
    }
    Ok(client.without_credentials(url))
}

/// A URL without the differences that encoding and the order of parameters make.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct NormalizedUrl {
    /// The part of the URL before the query string.
    pub(super) resource: String,
    /// The sorted query parameters, except for the page number.
    pub(super) parameters: Vec<(String, String)>,
    pub(super) page: Option<String>,
}

impl NormalizedUrl {
    pub(super) fn of(url: &Url) -> Self {
        let mut parameters: Vec<_> = url.query_pairs().into_owned().filter(|(_, value)| !value.is_empty()).collect();
        let page = parameters.iter().position(|(name, _)| name == "page").map(|at| parameters.remove(at).1);
        parameters.sort();
        Self { resource: url[..url::Position::AfterPath].to_owned(), parameters, page }
    }

    pub(super) fn path(&self) -> Option<&str> {
        self.resource.splitn(4, '/').nth(3)
    }

    pub(super) fn is_same_fragment(&self, other: &Self) -> bool {
        self.resource == other.resource && self.parameters == other.parameters
    }
}
