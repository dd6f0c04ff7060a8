//! Short names for IRIs.

use std::collections::{BTreeMap, HashSet};

use oxrdf::vocab::{rdf, xsd};
use spargebra::term::{TermPattern, TriplePattern};

use crate::DeducedBgp;
use crate::model::bgp::terms;
use crate::model::printable::printable;

const WELL_KNOWN: [(&str, &str); 14] = [
    ("dbo", "http://dbpedia.org/ontology/"),
    ("dbp", "http://dbpedia.org/property/"),
    ("dbr", "http://dbpedia.org/resource/"),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("schema", "http://schema.org/"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("wd", "http://www.wikidata.org/entity/"),
    ("wdt", "http://www.wikidata.org/prop/direct/"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
];

/// A prefix for each namespace of some BGPs.
pub(super) struct OutputPrefixes {
    pub(super) by_namespace: BTreeMap<String, String>,
}

impl OutputPrefixes {
    pub(super) fn of(bgps: &[DeducedBgp]) -> Self {
        Self::of_patterns(bgps.iter().flat_map(|bgp| &bgp.patterns))
    }

    pub(super) fn of_patterns<'a>(patterns: impl Iterator<Item = &'a TriplePattern>) -> Self {
        let mut by_namespace = BTreeMap::new();
        let mut taken: HashSet<String> = WELL_KNOWN.iter().map(|(prefix, _)| (*prefix).to_owned()).collect();
        for (position, term) in patterns.flat_map(|pattern| terms(pattern).into_iter().enumerate()) {
            let iri = match &term {
                TermPattern::NamedNode(node) if position != 1 || *node != rdf::TYPE => node.as_str(),
                TermPattern::Literal(literal) if is_typed(literal) => literal.datatype().as_str(),
                _ => continue,
            };
            let Some((namespace, _)) = split(iri).filter(|(namespace, _)| !by_namespace.contains_key(*namespace))
            else {
                continue;
            };
            let prefix = match WELL_KNOWN.iter().find(|(_, known)| *known == namespace) {
                Some((prefix, _)) => (*prefix).to_owned(),
                None => invent(namespace, &mut taken),
            };
            by_namespace.insert(namespace.to_owned(), prefix);
        }
        Self { by_namespace }
    }

    pub(super) fn shorten(&self, pattern: &TriplePattern) -> [String; 3] {
        let mut texts = terms(pattern).map(|term| printable(&self.term(&term)));
        if pattern.predicate == rdf::TYPE.into_owned().into() {
            "a".clone_into(&mut texts[1]);
        }
        texts
    }

    pub(super) fn term(&self, term: &TermPattern) -> String {
        let short = |iri| {
            split(iri).and_then(|(namespace, local)| Some(format!("{}:{local}", self.by_namespace.get(namespace)?)))
        };
        let text = match term {
            TermPattern::NamedNode(node) => short(node.as_str()),
            TermPattern::Literal(literal) if is_typed(literal) => short(literal.datatype().as_str())
                .map(|datatype| format!("{}^^{datatype}", oxrdf::LiteralRef::new_simple_literal(literal.value()))),
            _ => None,
        };
        text.unwrap_or_else(|| term.to_string())
    }
}

fn is_typed(literal: &oxrdf::Literal) -> bool {
    literal.language().is_none() && literal.datatype() != xsd::STRING
}

/// Splits an IRI into a namespace and a local name, if SPARQL can write that name without escapes.
fn split(iri: &str) -> Option<(&str, &str)> {
    let (namespace, local) = iri.split_at(iri.rfind(['/', '#'])? + 1);
    let is_plain = local.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-'));
    (is_plain && !local.is_empty() && !local.starts_with('-') && !namespace.ends_with("//"))
        .then_some((namespace, local))
}

/// Makes up a prefix from the last word of the namespace that is not a common filler.
fn invent(namespace: &str, taken: &mut HashSet<String>) -> String {
    const FILLERS: [&str; 14] = [
        "http", "https", "www", "org", "com", "net", "data", "resource", "ontology", "class", "elements", "vocab",
        "ns", "terms",
    ];
    let mut words = namespace.rsplit(|character: char| !character.is_ascii_alphabetic());
    let word = words.find(|word| word.len() > 1 && !FILLERS.contains(word)).unwrap_or("ns").to_ascii_lowercase();
    let prefix = if taken.contains(&word) { format!("{word}{}", taken.len() - WELL_KNOWN.len() + 1) } else { word };
    taken.insert(prefix.clone());
    prefix
}
