//! Estimates from the VoID description that a member publishes.

use std::collections::HashMap;

use fedcore::algebra::any_triple;
use fedcore::{Context, Member, Subquery};
use futures::TryStreamExt;
use oxrdf::{NamedNode, Term, Triple};

use super::model::{PredicateSummaries, PredicateSummary, TermSummary};

const VOID: &str = "http://rdfs.org/ns/void#";
const TERMS: [&str; 7] = [
    "sparqlEndpoint",
    "propertyPartition",
    "classPartition",
    "property",
    "triples",
    "distinctSubjects",
    "distinctObjects",
];
/// A member with more VoID triples than this is taken to be a catalogue of other datasets.
const MAX_TRIPLES: usize = 50_000;

/// Reads estimates from the host's well-known VoID document, or else from the member's own data.
/// Failures are ignored, because the member is probed anyway.
pub(super) async fn estimates(member: &Member, context: &Context) -> PredicateSummaries {
    let location = member.description().location;
    let published =
        partitions(&well_known(location.as_deref(), context).await.unwrap_or_default(), location.as_deref());
    if !published.is_empty() {
        return published;
    }
    partitions(&in_data(member, context).await.unwrap_or_default(), location.as_deref())
}

#[cfg(feature = "http")]
async fn well_known(location: Option<&str>, context: &Context) -> Option<Vec<Triple>> {
    use crate::http::{HttpRequest, MemberClient};

    let url = MemberClient::new(location?).ok()?.url().join("/.well-known/void").ok()?;
    let request = HttpRequest::get(url.clone(), "text/turtle, application/n-triples, application/rdf+xml");
    let document = MemberClient::new(url.as_str()).ok()?.fetch(request.final_when(|_| true), context).await.ok()?;
    let parser = oxrdfio::RdfParser::from_format(oxrdfio::RdfFormat::from_media_type(&document.head.media_type())?);
    let quads = parser.with_base_iri(url.as_str()).ok()?.for_slice(&document.body);
    quads.take(MAX_TRIPLES).map(|quad| Some(quad.ok()?.into())).collect()
}

#[cfg(not(feature = "http"))]
async fn well_known(_: Option<&str>, _: &Context) -> Option<Vec<Triple>> {
    None
}

async fn in_data(member: &Member, context: &Context) -> Option<Vec<Triple>> {
    let predicates = TERMS.map(|term| NamedNode::new_unchecked(format!("{VOID}{term}")));
    let subquery = |predicate: &NamedNode| {
        let pattern = spargebra::term::QuadPattern { predicate: predicate.clone().into(), ..any_triple() };
        Subquery::from_quads(&[pattern]).with_blank_identity()
    };
    let mut batches = member.evaluate(predicates.iter().map(subquery).collect(), context);
    let mut triples = Vec::new();
    while let Some((index, batch)) = batches.try_next().await.ok().filter(|_| triples.len() <= MAX_TRIPLES)? {
        let triple =
            |row: &[Option<Term>]| Triple::from_terms(row[0].clone()?, predicates[index].clone(), row[1].clone()?).ok();
        triples.extend(batch.rows().filter_map(triple));
    }
    Some(triples)
}

/// The property partitions of the datasets that are not said to be at another endpoint.
fn partitions(triples: &[Triple], location: Option<&str>) -> PredicateSummaries {
    let mut values = HashMap::<(Term, &str), &Term>::new();
    let with =
        |term: &'static str| triples.iter().filter(move |t| t.predicate.as_str().strip_prefix(VOID) == Some(term));
    for term in TERMS {
        values.extend(with(term).map(|triple| ((triple.subject.clone().into(), term), &triple.object)));
    }
    let value = |node: &Term, term| values.get(&(node.clone(), term)).copied();
    let number = |node, term| match value(node, term)? {
        Term::Literal(number) => number.value().parse::<u64>().ok(),
        _ => None,
    };
    let classes: Vec<&Term> = with("classPartition").map(|triple| &triple.object).collect();
    let is_ours = |dataset: &Term| match value(dataset, "sparqlEndpoint") {
        Some(Term::NamedNode(endpoint)) => Some(endpoint.as_str()) == location,
        _ => !classes.contains(&dataset),
    };
    let ours = with("propertyPartition").filter(|triple| is_ours(&triple.subject.clone().into()));
    let predicates = ours.filter_map(|Triple { object: partition, .. }| {
        let Term::NamedNode(name) = value(partition, "property")? else { return None };
        let side = |term| TermSummary { distinct: number(partition, term).unwrap_or(0), ..TermSummary::default() };
        let subjects = side("distinctSubjects");
        let objects = side("distinctObjects");
        Some((
            name.as_str().to_owned(),
            PredicateSummary {
                triples: number(partition, "triples")?,
                subjects,
                objects,
                ..PredicateSummary::default()
            },
        ))
    });
    predicates.collect()
}
