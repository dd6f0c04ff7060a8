//! The kit's data, and a short way to write patterns over it.

use oxrdf::vocab::xsd;
use oxrdf::{BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term, Variable};
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern};

pub(super) const NAMESPACE: &str = "http://example.org/kit/";
/// The number of ranked items. It is above the most common silent limit on rows, and is not a
/// multiple of a page size.
pub(super) const ITEMS: i64 = 1111;

pub(super) fn iri(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("{NAMESPACE}{name}"))
}

/// Parses a pattern of three or four words, each a `?variable` or a name in the kit's namespace.
pub(super) fn pattern(text: &str) -> QuadPattern {
    let term = |word: &str| match word.strip_prefix('?') {
        Some(name) => NamedNodePattern::from(Variable::new_unchecked(name)),
        None => iri(word).into(),
    };
    let terms: Vec<NamedNodePattern> = text.split(' ').map(term).collect();
    QuadPattern {
        subject: terms[0].clone().into(),
        predicate: terms[1].clone(),
        object: terms[2].clone().into(),
        graph_name: terms.get(3).map_or(GraphNamePattern::DefaultGraph, |name| name.clone().into()),
    }
}

/// Terms that are easily confused, or mangled on their way through a URL or a query.
pub(super) fn awkward_terms() -> Vec<Term> {
    let texts = ["", "1", "chat", " say \"hi\"@en \\ ", "two\nlines\tÉ𝄞", "a+b&c=%41#", "?o"];
    let mut terms: Vec<Term> = texts.map(|text| Literal::from(text).into()).into();
    terms.extend(["en", "fr"].map(|language| Literal::new_language_tagged_literal_unchecked("chat", language).into()));
    terms.extend([Literal::from(1), Literal::new_typed_literal("2020-02-29", xsd::DATE)].map(Term::from));
    terms.extend([Literal::new_typed_literal("1", iri("unit")).into(), iri("é?a=%20&b#c").into()]);
    terms
}

pub(super) fn plain() -> Vec<Quad> {
    let links = [("ann", "bob"), ("ann", "cy"), ("bob", "cy"), ("cy", "cy")];
    let mut quads: Vec<Quad> = links.map(|(from, to)| quad(iri(from), "knows", iri(to))).into();
    quads.extend([("ann", 30), ("bob", 4)].map(|(who, age)| quad(iri(who), "age", Literal::from(age))));
    quads.extend(awkward_terms().into_iter().zip(0..).map(|(term, n)| quad(iri(&format!("note{n}")), "says", term)));
    quads.extend((0..ITEMS).map(|n| quad(iri(&format!("item{n}")), "rank", Literal::from(n % 7))));
    quads
}

pub(super) fn in_named_graphs() -> Vec<Quad> {
    let links = [("ann", "bob", "one"), ("ann", "bob", "two"), ("dan", "ann", "one"), ("two", "dan", "two")];
    links.map(|(from, to, graph)| Quad::new(iri(from), iri("knows"), iri(to), iri(graph))).into()
}

/// Returns the quads with blank nodes. No two differ only in a blank node, so each row of an answer
/// shows which node its label stands for.
pub(super) fn with_blank_nodes() -> Vec<Quad> {
    let [car, bike] = ["car", "bike"].map(BlankNode::new_unchecked);
    vec![
        quad(iri("ann"), "owns", car.clone()),
        quad(iri("bob"), "owns", bike.clone()),
        quad(car.clone(), "tag", Literal::from("old")),
        quad(car, "tag", Literal::from("red")),
        quad(bike, "tag", Literal::from("new")),
    ]
}

fn quad(subject: impl Into<NamedOrBlankNode>, predicate: &str, object: impl Into<Term>) -> Quad {
    Quad::new(subject, iri(predicate), object, GraphName::DefaultGraph)
}
