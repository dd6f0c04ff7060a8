//! A page as RDF: controls, counts and data.

use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term, Triple};
use oxrdfio::{RdfFormat, RdfSerializer};

use super::cursor::ServedPage;
use super::links::PageLinks;
use super::request::DEFAULT_GRAPH;
use super::selector::QuadTerms;
use super::skolem::Skolemizer;
use crate::server::error_response::ErrorResponse;

const HYDRA: &str = "http://www.w3.org/ns/hydra/core#";
const VOID: &str = "http://rdfs.org/ns/void#";
const SD: &str = "http://www.w3.org/ns/sparql-service-description#";
const FOAF: &str = "http://xmlns.com/foaf/0.1/";

pub(super) fn write(
    page: ServedPage,
    number: usize,
    links: &PageLinks,
    skolemizer: &Skolemizer,
    format: RdfFormat,
) -> Result<Vec<u8>, ErrorResponse> {
    let has_graphs = format.supports_datasets();
    let mut about = Vec::new();
    let mut graph = GraphName::DefaultGraph;
    if has_graphs {
        let name = iri(links.fragment().as_str(), "#metadata");
        about.push(Triple::new(name.clone(), iri(FOAF, "primaryTopic"), links.fragment()));
        graph = name.into();
    }
    about.extend(dataset(links, has_graphs));
    about.extend(paging(&page, number, links));
    let mut writer = RdfSerializer::from_format(format).for_writer(Vec::new());
    for triple in about {
        writer.serialize_quad(&triple.in_graph(graph.clone()))?;
    }
    for row in page.quads {
        let quad = quad(row, skolemizer, has_graphs)
            .ok_or_else(|| ErrorResponse::internal("the source gave a row that is no triple"))?;
        writer.serialize_quad(&quad)?;
    }
    Ok(writer.finish()?)
}

/// The dataset and its search form.
fn dataset(links: &PageLinks, has_graphs: bool) -> Vec<Triple> {
    let dataset = iri(&links.route, "#dataset");
    let form = BlankNode::new_unchecked("form");
    let mut fields =
        vec![("subject", rdf::SUBJECT.into()), ("predicate", rdf::PREDICATE.into()), ("object", rdf::OBJECT.into())];
    let mut triples = vec![
        Triple::new(dataset.clone(), rdf::TYPE, iri(VOID, "Dataset")),
        Triple::new(dataset.clone(), rdf::TYPE, iri(HYDRA, "Collection")),
        Triple::new(dataset.clone(), iri(VOID, "subset"), links.fragment()),
        Triple::new(dataset.clone(), iri(HYDRA, "search"), form.clone()),
    ];
    if has_graphs {
        fields.push(("graph", iri(SD, "graph")));
        triples.push(Triple::new(dataset, iri(SD, "defaultGraph"), iri(DEFAULT_GRAPH, "")));
    }
    let names: Vec<&str> = fields.iter().map(|(name, _)| *name).collect();
    let template = Literal::from(format!("{}{{?{}}}", links.route, names.join(",")));
    triples.push(Triple::new(form.clone(), iri(HYDRA, "template"), template));
    triples.push(Triple::new(form.clone(), iri(HYDRA, "variableRepresentation"), iri(HYDRA, "ExplicitRepresentation")));
    for (name, property) in fields {
        let mapping = BlankNode::new_unchecked(name);
        triples.push(Triple::new(form.clone(), iri(HYDRA, "mapping"), mapping.clone()));
        triples.push(Triple::new(mapping.clone(), iri(HYDRA, "variable"), Literal::from(name)));
        triples.push(Triple::new(mapping, iri(HYDRA, "property"), property));
    }
    triples
}

fn paging(page: &ServedPage, number: usize, links: &PageLinks) -> Vec<Triple> {
    let integer = |number: u64| Term::from(Literal::new_typed_literal(number.to_string(), xsd::INTEGER));
    let link = |name, number| (iri(HYDRA, name), links.page(number, page.cursor).into());
    let mut facts = vec![
        (rdf::TYPE.into(), iri(HYDRA, "PartialCollectionView").into()),
        (iri(VOID, "triples"), integer(page.total)),
        (iri(HYDRA, "totalItems"), integer(page.total)),
        (iri(HYDRA, "itemsPerPage"), integer(page.size as u64)),
        (iri(HYDRA, "first"), links.page(1, None).into()),
    ];
    facts.extend((number > 1).then(|| link("previous", number - 1)));
    facts.extend(page.has_next.then(|| link("next", number + 1)));
    let own = facts.into_iter().map(|(property, value)| Triple::new(links.this_page(), property, value));
    [Triple::new(links.fragment(), iri(VOID, "subset"), links.this_page())].into_iter().chain(own).collect()
}

fn quad(mut row: QuadTerms, skolemizer: &Skolemizer, has_graphs: bool) -> Option<Quad> {
    let mut publish = |atom: &mut Term| {
        if let Term::BlankNode(node) = atom {
            *atom = skolemizer.publish(node).into();
        }
    };
    row.iter_mut().flatten().for_each(|term| fedcore::rdf12::change_atoms(term, &mut publish));
    let [subject, predicate, object, graph] = row;
    let graph = match graph.filter(|_| has_graphs) {
        Some(name) => NamedOrBlankNode::try_from(name).ok()?.into(),
        None => GraphName::DefaultGraph,
    };
    Some(Triple::from_terms(subject?, predicate?, object?).ok()?.in_graph(graph))
}

fn iri(start: &str, end: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("{start}{end}"))
}
