//! Writes RDF/XML, with one triple on each line.

use std::io;

use oxrdf::vocab::xsd;
use oxrdf::{TermRef, TripleRef};

use super::xml::escape;

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
/// As the name of an element, each of these is RDF/XML's own syntax.
const RESERVED: [&str; 9] = ["RDF", "ID", "about", "parseType", "resource", "nodeID", "datatype", "Description", "li"];

pub(super) const START: &str =
    "<?xml version=\"1.0\"?>\n<rdf:RDF xmlns:rdf=\"http://www.w3.org/1999/02/22-rdf-syntax-ns#\">\n";
pub(super) const END: &str = "\n</rdf:RDF>\n";

pub(super) fn triple(triple: TripleRef<'_>, out: &mut String) -> io::Result<()> {
    let (namespace, name) = split(triple.predicate.as_str()).ok_or_else(|| {
        let message = format!("RDF/XML cannot hold the predicate {}; Turtle can", triple.predicate);
        io::Error::new(io::ErrorKind::InvalidData, message)
    })?;
    out.push_str("<rdf:Description");
    node("rdf:about", triple.subject.into(), out)?;
    out.extend(["><p:", name]);
    attribute("xmlns:p", namespace, out)?;
    if let TermRef::Literal(literal) = triple.object {
        match literal.language() {
            Some(language) => attribute("xml:lang", language, out)?,
            None if literal.datatype() != xsd::STRING => attribute("rdf:datatype", literal.datatype().as_str(), out)?,
            None => {}
        }
        out.push('>');
        escape(literal.value(), out)?;
        out.extend(["</p:", name, ">"]);
    } else {
        node("rdf:resource", triple.object, out)?;
        out.push_str("/>");
    }
    out.push_str("</rdf:Description>");
    Ok(())
}

fn node(iri_attribute: &str, node: TermRef<'_>, out: &mut String) -> io::Result<()> {
    match node {
        TermRef::NamedNode(iri) => attribute(iri_attribute, iri.as_str(), out),
        // A label may start with a digit, and an XML name may not.
        blank_node => attribute("rdf:nodeID", &blank_node.to_string().replacen("_:", "b", 1), out),
    }
}

fn attribute(name: &str, value: &str, out: &mut String) -> io::Result<()> {
    out.extend([" ", name, "=\""]);
    escape(value, out)?;
    out.push('"');
    Ok(())
}

/// A namespace, and the longest end of the IRI that is an XML name.
fn split(iri: &str) -> Option<(&str, &str)> {
    let starts_name = |c: char| c == '_' || c.is_ascii_alphabetic() || (c >= 'À' && c.is_alphabetic());
    let tail = iri.trim_end_matches(|c: char| starts_name(c) || c.is_ascii_digit() || c == '-' || c == '.').len();
    let (namespace, name) = iri.split_at(tail + iri[tail..].find(starts_name)?);
    (namespace != RDF || !RESERVED.contains(&name)).then_some((namespace, name))
}
