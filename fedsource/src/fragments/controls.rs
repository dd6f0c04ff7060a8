//! Tells a page's metadata and controls from its data.
//!
//! The data may use the same vocabularies, so predicates decide nothing. The controls are found
//! from the node that stands for the page itself: they are that node's named graph or, in the
//! default graph, the statements about the nodes around it.

use std::collections::{HashMap, HashSet};

use fedcore::SourceError;
use iri_string::template::UriTemplateString;
use oxrdf::{GraphName, Quad, Term, TermRef};
use url::Url;

use super::form::{Form, Identity, link};
use super::malformed;
use crate::client::MemberClient;

const HYDRA: &str = "http://www.w3.org/ns/hydra/core#";
const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const SD_GRAPH: &str = "http://www.w3.org/ns/sparql-service-description#graph";

/// What a predicate means in the controls.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Search,
    Template,
    Mapping,
    Variable,
    Property,
    Representation,
    DefaultGraph,
    /// From a dataset or fragment to a part of it.
    Part,
    Member,
    Next,
    Count,
    PageSize,
}

impl Role {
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
struct Statement<'a> {
    subject: TermRef<'a>,
    role: Role,
    object: TermRef<'a>,
    graph: &'a GraphName,
}

impl<'a> Statement<'a> {
    /// The node that this describes as a page or a fragment.
    fn page(&self) -> Option<TermRef<'a>> {
        match self.role {
            Role::Part => Some(self.object),
            Role::Next | Role::Count | Role::PageSize => Some(self.subject),
            _ => None,
        }
    }
}

pub(super) struct Controls<'a> {
    graph: &'a GraphName,
    /// Those of `graph`.
    statements: Vec<Statement<'a>>,
    /// The nodes for this page and its fragment, the best first.
    pages: Vec<TermRef<'a>>,
    datasets: Vec<TermRef<'a>>,
    nodes: HashSet<TermRef<'a>>,
}

impl<'a> Controls<'a> {
    /// The controls of the page at `url`, if it has any.
    pub(super) fn find(quads: &'a [Quad], url: &Url, client: &MemberClient) -> Option<Self> {
        let statement = |quad: &'a Quad| {
            let (subject, object) = (quad.subject.as_ref().into(), quad.object.as_ref());
            Some(Statement { subject, role: Role::of(quad.predicate.as_str())?, object, graph: &quad.graph_name })
        };
        let mut statements: Vec<_> = quads.iter().filter_map(statement).collect();
        let mut identities = HashMap::new();
        for node in statements.iter().filter_map(Statement::page) {
            identities.entry(node).or_insert_with(|| identity(node, client));
        }
        let here = Identity::of(url);
        let (graph, anchor) = anchor(&statements, &identities, &here)?;
        statements.retain(|statement| statement.graph == graph);

        let own = identities.get(&anchor).cloned().flatten().or_else(|| identity(anchor, client));
        let is_near = |node: &TermRef<'a>| match (identities.get(node).and_then(Option::as_ref), &own) {
            (Some(other), Some(own)) if own.is_same_fragment(&here) => other.is_same_fragment(own),
            (Some(other), Some(own)) => other.resource == own.resource,
            _ => false,
        };
        let mut pages = vec![anchor];
        pages.extend(statements.iter().filter_map(Statement::page).filter(is_near));
        let mut controls = Self { graph, statements, pages, datasets: Vec::new(), nodes: HashSet::new() };
        controls.gather(own.as_ref().map(|own| own.resource.as_str()));
        Some(controls)
    }

    pub(super) fn contains(&self, quad: &Quad) -> bool {
        let lists_dataset =
            || Role::of(quad.predicate.as_str()) == Some(Role::Member) && self.datasets.contains(&quad.object.as_ref());
        quad.graph_name == *self.graph
            && (!self.graph.is_default_graph() || self.nodes.contains(&quad.subject.as_ref().into()) || lists_dataset())
    }

    pub(super) fn count(&self) -> Option<u64> {
        self.number(Role::Count)
    }

    pub(super) fn page_size(&self) -> Option<u64> {
        self.number(Role::PageSize).filter(|size| *size > 0)
    }

    pub(super) fn next(&self, base: &Url, client: &MemberClient) -> Result<Option<Url>, SourceError> {
        // A graph of metadata holds no other page's link, whatever it calls this one.
        let in_graph = self.statements.iter().filter(|s| s.role == Role::Next && !self.graph.is_default_graph());
        let mut links = self.pages.iter().flat_map(|page| self.objects(*page, Role::Next));
        let next = links.next().or_else(|| in_graph.map(|statement| statement.object).next());
        let unusable = || malformed("the link to the next page is a blank node");
        next.map(|next| link(base, text(next).ok_or_else(unusable)?, client)).transpose()
    }

    pub(super) fn form(&self, base: &Url) -> Option<Form> {
        let mut forms = self.datasets.iter().flat_map(|set| self.objects(*set, Role::Search).map(|form| (*set, form)));
        forms.find_map(|(dataset, form)| {
            let template = UriTemplateString::try_from(self.text(form, Role::Template)?).ok()?;
            let field = |property: &str| {
                let mut mappings = self.objects(form, Role::Mapping);
                let mapping = mappings.find(|mapping| self.text(*mapping, Role::Property) == Some(property))?;
                self.text(mapping, Role::Variable).map(str::to_owned)
            };
            let [subject, predicate, object] = ["subject", "predicate", "object"].map(|n| field(&format!("{RDF}{n}")));
            let default_graph = self.objects(dataset, Role::DefaultGraph).find_map(|name| match name.into_owned() {
                Term::NamedNode(name) => Some(name),
                _ => None,
            });
            let is_basic = self.text(form, Role::Representation).is_some_and(|r| r.ends_with("#BasicRepresentation"));
            let (fields, graph_field) = ([subject?, predicate?, object?], field(SD_GRAPH));
            Some(Form { template, base: base.clone(), fields, graph_field, default_graph, is_explicit: !is_basic })
        })
    }

    /// Climbs from the page to its fragment and dataset, and descends into the forms.
    fn gather(&mut self, resource: Option<&str>) {
        let searchable: Vec<_> = self.statements.iter().filter(|s| s.role == Role::Search).map(|s| s.subject).collect();
        let mut nodes: HashSet<_> = self.pages.iter().copied().collect();
        for _level in ["fragment", "dataset"] {
            let climbs = |s: &&Statement<'a>| s.role == Role::Part && nodes.contains(&s.object);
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
        for role in [Role::Search, Role::Mapping] {
            let descends = |s: &&Statement<'a>| s.role == role && nodes.contains(&s.subject);
            let parts: Vec<_> = self.statements.iter().filter(descends).map(|s| s.object).collect();
            nodes.extend(parts);
        }
        let mut seen = HashSet::new();
        self.pages.retain(|page| seen.insert(*page));
        self.nodes = nodes;
    }

    fn objects(&self, subject: TermRef<'a>, role: Role) -> impl Iterator<Item = TermRef<'a>> {
        self.statements.iter().filter(move |s| s.role == role && s.subject == subject).map(|s| s.object)
    }

    fn text(&self, subject: TermRef<'a>, role: Role) -> Option<&'a str> {
        self.objects(subject, role).find_map(text)
    }

    fn number(&self, role: Role) -> Option<u64> {
        self.pages.iter().flat_map(|page| self.objects(*page, role)).find_map(|value| text(value)?.parse().ok())
    }
}

/// The node that most likely stands for the page, and its graph. A server behind a proxy may know
/// the page by another URL.
fn anchor<'a>(
    statements: &[Statement<'a>],
    identities: &HashMap<TermRef<'a>, Option<Identity>>,
    here: &Identity,
) -> Option<(&'a GraphName, TermRef<'a>)> {
    let forms = || statements.iter().filter(|statement| statement.role == Role::Search);
    let datasets: HashSet<_> = forms().map(|form| (form.graph, form.subject)).collect();
    let candidates = statements.iter().filter_map(|statement| {
        let (graph, node) = (statement.graph, statement.page()?);
        let identity = identities.get(&node)?.as_ref();
        let is_here = identity.is_some_and(|identity| identity.is_same_fragment(here));
        let has_path = identity.is_some_and(|identity| identity.path() == here.path());
        let has_query = identity.is_some_and(|identity| identity.parameters == here.parameters);
        let has_page = identity.is_some_and(|identity| identity.page == here.page);
        let is_in_dataset = statement.role == Role::Part && datasets.contains(&(graph, statement.subject));
        let is_apart = !graph.is_default_graph();
        let rank = (is_in_dataset && has_path && has_query, is_here, is_apart, has_path, has_query, has_page);
        (is_here || is_in_dataset).then_some((rank, graph, node))
    });
    let best = candidates.max_by_key(|(rank, ..)| *rank).map(|(_, graph, node)| (graph, node));
    best.or_else(|| forms().max_by_key(|form| !form.graph.is_default_graph()).map(|form| (form.graph, form.subject)))
}

fn identity(node: TermRef<'_>, client: &MemberClient) -> Option<Identity> {
    let TermRef::NamedNode(iri) = node else { return None };
    let url = Url::parse(iri.as_str()).ok()?;
    let mut identity = Identity::of(&client.without_credentials(url.clone()));
    // `…#dataset` lies in the same resource as the first page, but is not that page.
    identity.parameters.extend(url.fragment().map(|fragment| ("#".to_owned(), fragment.to_owned())));
    Some(identity)
}

fn text(term: TermRef<'_>) -> Option<&str> {
    match term {
        TermRef::NamedNode(iri) => Some(iri.as_str()),
        TermRef::Literal(literal) => Some(literal.value()),
        TermRef::BlankNode(_) => None,
    }
}
