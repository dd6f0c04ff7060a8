//! Converts terms to and from the form in which a fragments server knows them.

use std::borrow::Cow;
use std::fmt::Write;

use fedcore::rdf12;
use fedcore::value::canonical_form;
use oxrdf::vocab::xsd;
use oxrdf::{BlankNode, Literal, NamedNode, Term, TermRef};

/// Server.js writes blank nodes as IRIs of this scheme, which are the same on every server.
const SKOLEM_SCHEME: &str = "genid:";
/// Our label for a blank node is a letter followed by the server's name for it in hexadecimal. This
/// letter marks a node that the server wrote as a Skolem IRI.
const SKOLEM: char = 's';
/// This letter marks a node that the server wrote as a blank node, whose label holds for one page only.
const PAGE_SCOPED: char = 'u';

/// The blank node that an IRI stands for, if any.
pub(super) fn unskolemize(iri: &NamedNode) -> Option<BlankNode> {
    iri.as_str().strip_prefix(SKOLEM_SCHEME).map(|name| label(SKOLEM, name))
}

/// Our label for a blank node that the server wrote as one.
pub(super) fn relabel(node: &BlankNode) -> BlankNode {
    label(PAGE_SCOPED, node.as_str())
}

/// Whether the term is a blank node whose label holds for one page only, so that no request can name it.
pub(super) fn is_page_scoped(term: &Term) -> bool {
    rdf12::atoms(term).any(|atom| matches!(atom, TermRef::BlankNode(node) if node.as_str().starts_with(PAGE_SCOPED)))
}

/// Returns the term as a request names it, or `None` if servers would read it as a wildcard or as
/// another term.
pub(super) fn sendable(term: &Term) -> Option<Term> {
    let is_plain = |iri: &str| iri.starts_with(|c: char| c.is_ascii_alphabetic()) && !iri.contains(['"', '<', '>']);
    let is_tag = |tag: &str| !tag.is_empty() && tag.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    match term {
        _ if rdf12::is_new_term(term) => None,
        Term::NamedNode(iri) => is_plain(iri.as_str()).then(|| term.clone()),
        Term::BlankNode(node) => skolem_iri(node).filter(|iri| is_plain(iri.as_str())).map(Term::from),
        Term::Literal(literal) => {
            (is_plain(literal.datatype().as_str()) && literal.language().is_none_or(is_tag)).then(|| term.clone())
        }
        #[allow(unreachable_patterns, reason = "another crate may turn on RDF 1.2")]
        _ => None,
    }
}

/// How a search form wants terms to be written, in Hydra's words.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Representation {
    /// A literal is written with its quotes and its language tag or datatype. Nothing is escaped.
    Explicit,
    /// A literal is written as its bare lexical form.
    Basic,
}

/// Writes a term as the value of a URL parameter.
pub(super) fn parameter(term: &Term, representation: Representation) -> Cow<'_, str> {
    match term {
        Term::NamedNode(iri) => iri.as_str().into(),
        Term::BlankNode(node) => node.as_str().into(),
        Term::Literal(literal) if representation == Representation::Basic => literal.value().into(),
        Term::Literal(literal) => match (literal.language(), literal.datatype()) {
            (Some(tag), _) => format!("\"{}\"@{tag}", literal.value()).into(),
            (None, xsd::STRING) => format!("\"{}\"", literal.value()).into(),
            (None, datatype) => format!("\"{}\"^^{}", literal.value(), datatype.as_str()).into(),
        },
        #[allow(unreachable_patterns, reason = "another crate may turn on RDF 1.2")]
        triple_term => triple_term.to_string().into(),
    }
}

/// Whether every SPARQL parser reads the term's N-Triples form as that term.
pub(super) fn fits_values(term: &Term) -> bool {
    let is_valid = |iri: &str| NamedNode::new(iri).is_ok();
    match term {
        _ if rdf12::is_new_term(term) => false,
        Term::NamedNode(iri) => is_valid(iri.as_str()),
        // Some parsers replace \u escapes before they look at the backslash in front.
        Term::Literal(literal) => {
            is_valid(literal.datatype().as_str())
                && !literal.value().contains("\\u")
                && !literal.value().contains("\\U")
        }
        _ => false,
    }
}

/// Whether two literals are spellings of one value of one datatype.
pub(super) fn is_same_value(a: &Literal, b: &Literal) -> bool {
    let canonical = |literal: &Literal| canonical_form(literal).unwrap_or_else(|| literal.clone());
    a.datatype() == b.datatype() && canonical(a) == canonical(b)
}

fn label(kind: char, name: &str) -> BlankNode {
    let mut label = String::from(kind);
    name.bytes().for_each(|byte| _ = write!(label, "{byte:02x}"));
    BlankNode::new_unchecked(label)
}

fn skolem_iri(node: &BlankNode) -> Option<NamedNode> {
    let digits = node.as_str().strip_prefix(SKOLEM)?;
    let byte = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    let name = String::from_utf8((0..digits.len()).step_by(2).map(byte).collect::<Option<_>>()?).ok()?;
    Some(NamedNode::new_unchecked(format!("{SKOLEM_SCHEME}{name}")))
}
