//! Separates a page's metadata and hypermedia controls from its data.
//!
//! The data may use the same vocabularies as the controls, so a predicate alone does not identify a
//! control. The search starts from the node that stands for the page itself. If that node is described
//! in a named graph, the whole graph is controls. If it is in the default graph, the controls are the
//! statements about the nodes around it.

use std::collections::{HashMap, HashSet};

use fedcore::SourceError;
use iri_string::template::UriTemplateString;
use oxrdf::{GraphName, Quad, Term, TermRef};
use url::Url;

use super::error::malformed;
use super::form::{NormalizedUrl, SearchForm, link};
use super::terms::Representation;
use crate::http::MemberClient;

const HYDRA: &str = "http://www.w3.org/ns/hydra/core#";
const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const SD_GRAPH: &str = "http://www.w3.org/ns/sparql-service-description#graph";

/// What a predicate means in the controls.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ControlProperty {
    Search,
    Template,
    Mapping,
    Variable,
    Property,
    Representation,
    DefaultGraph,
    /// Links a dataset or a fragment to one of its parts.
    Part,
    Member,
    Next,
    Count,
    PageSize,
}

impl ControlProperty {
    fn of(predicate: &str) -> Option<Self> {
        Some(match predicate.strip_prefix(HYDRA).unwrap_or(predicate) {
            "search" => Self::Search,
            "template" => Self::Template,
            "mapping" => Self::Mapping,
            "variable" => Self::Variable,
            "property" => Self::Property,
            "variableRepresentation" => Self::Representation,
            "http://www.w3.org/ns/sparql-service-description#defaultGraph" => Self::DefaultGraph,
            "view" | "http://rdfs.org/ns/void#subset" => Self::Part,
            "member" => Self::Member,
            "next" | "nextPage" => Self::Next,
            "totalItems" | "http://rdfs.org/ns/void#triples" => Self::Count,
            "itemsPerPage" => Self::PageSize,
            _ => return None,
        })
    }
}

#[derive(Clone, Copy)]
struct ControlStatement<'a> {
    subject: TermRef<'a>,
    property: ControlProperty,
    object: TermRef<'a>,
    graph: &'a GraphName,
}

impl<'a> ControlStatement<'a> {
    /// Returns the node that this statement describes as a page or a fragment.
    fn page(&self) -> Option<TermRef<'a>> {
        match self.property {
            ControlProperty::Part => Some(self.object),
            ControlProperty::Next | ControlProperty::Count | ControlProperty::PageSize => Some(self.subject),
            _ => None,
        }
    }
}

pub(super) struct PageControls<'a> {
    graph: &'a GraphName,
    /// The control statements in `graph`.
    statements: Vec<ControlStatement<'a>>,
    /// The nodes that stand for this page and its fragment, with the most likely one first.
    pages: Vec<TermRef<'a>>,
    datasets: Vec<TermRef<'a>>,
    nodes: HashSet<TermRef<'a>>,
}

impl<'a> PageControls<'a> {
    /// The controls of the page at `url`, if it has any.
    pub(super) fn find(quads: &'a [Quad], url: &Url, client: &MemberClient) -> Option<Self> {
        let statement = |quad: &'a Quad| {
            let subject = quad.subject.as_ref().into();
            let object = quad.object.as_ref();
            Some(ControlStatement {
                subject,
                property: ControlProperty::of(quad.predicate.as_str())?,
                object,
                graph: &quad.graph_name,
            })
        };
        let mut statements: Vec<_> = quads.iter().filter_map(statement).collect();
        let mut normalized_urls = HashMap::new();
        for node in statements.iter().filter_map(ControlStatement::page) {
            normalized_urls.entry(node).or_insert_with(|| normalized(node, client));
        }
        let here = NormalizedUrl::of(url);
        let (graph, anchor) = anchor(&statements, &normalized_urls, &here)?;
        statements.retain(|statement| statement.graph == graph);

        let own = normalized_urls.get(&anchor).cloned().flatten().or_else(|| normalized(anchor, client));
        let is_near = |node: &TermRef<'a>| match (normalized_urls.get(node).and_then(Option::as_ref), &own) {
            (Some(other), Some(own)) if own.is_same_fragment(&here) => other.is_same_fragment(own),
            (Some(other), Some(own)) => other.resource == own.resource,
            _ => false,
        };
        let mut pages = vec![anchor];
        pages.extend(statements.iter().filter_map(ControlStatement::page).filter(is_near));
        let mut controls = Self { graph, statements, pages, datasets: Vec::new(), nodes: HashSet::new() };
        controls.collect_nodes(own.as_ref().map(|own| own.resource.as_str()));
        Some(controls)
    }

    pub(super) fn contains(&self, quad: &Quad) -> bool {
        let lists_dataset = || {
            ControlProperty::of(quad.predicate.as_str()) == Some(ControlProperty::Member)
                && self.datasets.contains(&quad.object.as_ref())
        };
        quad.graph_name == *self.graph
            && (!self.graph.is_default_graph() || self.nodes.contains(&quad.subject.as_ref().into()) || lists_dataset())
    }

    pub(super) fn count(&self) -> Option<u64> {
        self.number(ControlProperty::Count)
    }

    pub(super) fn page_size(&self) -> Option<u64> {
        self.number(ControlProperty::PageSize).filter(|size| *size > 0)
    }

    pub(super) fn next(&self, base: &Url, client: &MemberClient) -> Result<Option<Url>, SourceError> {
        // A metadata graph describes only this page, so any next link in it is ours, whatever URL it
        // gives this page.
        let in_graph =
            self.statements.iter().filter(|s| s.property == ControlProperty::Next && !self.graph.is_default_graph());
        let mut links = self.pages.iter().flat_map(|page| self.objects(*page, ControlProperty::Next));
        let next = links.next().or_else(|| in_graph.map(|statement| statement.object).next());
        let unusable = || malformed("the link to the next page is a blank node");
        next.map(|next| link(base, text(next).ok_or_else(unusable)?, client)).transpose()
    }

    pub(super) fn form(&self, base: &Url) -> Option<SearchForm> {
        let mut forms =
            self.datasets.iter().flat_map(|set| self.objects(*set, ControlProperty::Search).map(|form| (*set, form)));
        forms.find_map(|(dataset, form)| {
            let template = UriTemplateString::try_from(self.text(form, ControlProperty::Template)?).ok()?;
            let field = |iri: &str| {
                let mut mappings = self.objects(form, ControlProperty::Mapping);
                let mapping = mappings.find(|mapping| self.text(*mapping, ControlProperty::Property) == Some(iri))?;
                self.text(mapping, ControlProperty::Variable).map(str::to_owned)
            };
            let [subject, predicate, object] = ["subject", "predicate", "object"].map(|n| field(&format!("{RDF}{n}")));
            let default_graph =
                self.objects(dataset, ControlProperty::DefaultGraph).find_map(|name| match name.into_owned() {
                    Term::NamedNode(name) => Some(name),
                    _ => None,
                });
            let is_basic =
                self.text(form, ControlProperty::Representation).is_some_and(|r| r.ends_with("#BasicRepresentation"));
            let fields = [subject?, predicate?, object?];
            let graph_field = field(SD_GRAPH);
            let representation = if is_basic { Representation::Basic } else { Representation::Explicit };
            Some(SearchForm { template, base: base.clone(), fields, graph_field, default_graph, representation })
        })
    }

    /// Collects the nodes that belong to the controls, by following links up from the page to its
    /// fragment and dataset, and then down into the search forms.
    fn collect_nodes(&mut self, resource: Option<&str>) {
        let searchable: Vec<_> =
            self.statements.iter().filter(|s| s.property == ControlProperty::Search).map(|s| s.subject).collect();
        let mut nodes: HashSet<_> = self.pages.iter().copied().collect();
        for _level in ["fragment", "dataset"] {
            let climbs = |s: &&ControlStatement<'a>| s.property == ControlProperty::Part && nodes.contains(&s.object);
            let wholes: Vec<_> = self.statements.iter().filter(climbs).map(|s| s.subject).collect();
            nodes.extend(&wholes);
            if wholes.iter().any(|whole| searchable.contains(whole)) {
                break;
            }
            self.pages.extend(wholes);
        }
        self.datasets = searchable.iter().copied().filter(|dataset| nodes.contains(dataset)).collect();
        if self.datasets.is_empty() {
            let is_own = |node: &TermRef<'a>| text(*node).and_then(|iri| iri.split(['#', '?']).next()) == resource;
            self.datasets =
                searchable.into_iter().filter(|set| !self.graph.is_default_graph() || is_own(set)).collect();
        }
        nodes.extend(&self.datasets);
        for property in [ControlProperty::Search, ControlProperty::Mapping] {
            let descends = |s: &&ControlStatement<'a>| s.property == property && nodes.contains(&s.subject);
            let parts: Vec<_> = self.statements.iter().filter(descends).map(|s| s.object).collect();
            nodes.extend(parts);
        }
        let mut seen = HashSet::new();
        self.pages.retain(|page| seen.insert(*page));
        self.nodes = nodes;
    }

    fn objects(&self, subject: TermRef<'a>, property: ControlProperty) -> impl Iterator<Item = TermRef<'a>> {
        self.statements.iter().filter(move |s| s.property == property && s.subject == subject).map(|s| s.object)
    }

    fn text(&self, subject: TermRef<'a>, property: ControlProperty) -> Option<&'a str> {
        self.objects(subject, property).find_map(text)
    }

    fn number(&self, property: ControlProperty) -> Option<u64> {
        self.pages.iter().flat_map(|page| self.objects(*page, property)).find_map(|value| text(value)?.parse().ok())
    }
}

/// The node that most likely stands for the page, and its graph. A server behind a proxy may know
/// the page by another URL.
fn anchor<'a>(
    statements: &[ControlStatement<'a>],
    normalized_urls: &HashMap<TermRef<'a>, Option<NormalizedUrl>>,
    here: &NormalizedUrl,
) -> Option<(&'a GraphName, TermRef<'a>)> {
    let forms = || statements.iter().filter(|statement| statement.property == ControlProperty::Search);
    let datasets: HashSet<_> = forms().map(|form| (form.graph, form.subject)).collect();
    let candidates = statements.iter().filter_map(|statement| {
        let graph = statement.graph;
        let node = statement.page()?;
        let normalized = normalized_urls.get(&node)?.as_ref();
        let is_here = normalized.is_some_and(|normalized| normalized.is_same_fragment(here));
        let has_path = normalized.is_some_and(|normalized| normalized.path() == here.path());
        let has_query = normalized.is_some_and(|normalized| normalized.parameters == here.parameters);
        let has_page = normalized.is_some_and(|normalized| normalized.page == here.page);
        let is_in_dataset =
            statement.property == ControlProperty::Part && datasets.contains(&(graph, statement.subject));
        let is_apart = !graph.is_default_graph();
        let rank = (is_in_dataset && has_path && has_query, is_here, is_apart, has_path, has_query, has_page);
        (is_here || is_in_dataset).then_some((rank, graph, node))
    });
    let best = candidates.max_by_key(|(rank, ..)| *rank).map(|(_, graph, node)| (graph, node));
    best.or_else(|| forms().max_by_key(|form| !form.graph.is_default_graph()).map(|form| (form.graph, form.subject)))
}

fn normalized(node: TermRef<'_>, client: &MemberClient) -> Option<NormalizedUrl> {
    let TermRef::NamedNode(iri) = node else { return None };
    let url = Url::parse(iri.as_str()).ok()?;
    let mut normalized = NormalizedUrl::of(&client.without_credentials(url.clone()));
    // `…#dataset` lies in the same resource as the first page, but is not that page.
    normalized.parameters.extend(url.fragment().map(|fragment| ("#".to_owned(), fragment.to_owned())));
    Some(normalized)
}

fn text(term: TermRef<'_>) -> Option<&str> {
    match term {
        TermRef::NamedNode(iri) => Some(iri.as_str()),
        TermRef::Literal(literal) => Some(literal.value()),
        _ => None,
    }
}
