//! Writes JSON-LD in expanded form, with one triple on each line.

use oxrdf::vocab::xsd;
use oxrdf::{TermRef, TripleRef};

use super::terms::quoted;

pub(super) const START: &str = "[\n";
pub(super) const END: &str = "\n]\n";

pub(super) fn triple(triple: TripleRef<'_>, out: &mut String) {
    out.push('{');
    term(triple.subject.into(), out);
    out.push(',');
    quoted(triple.predicate.as_str(), out);
    out.push_str(":[{");
    term(triple.object, out);
    out.push_str("}]}");
}

fn term(term: TermRef<'_>, out: &mut String) {
    let mut entry = |key: &str, value: &str| {
        out.push_str(key);
        quoted(value, out);
    };
    match term {
        TermRef::NamedNode(node) => entry(r#""@id":"#, node.as_str()),
        TermRef::Literal(literal) => {
            entry(r#""@value":"#, literal.value());
            match literal.language() {
                Some(language) => entry(r#","@language":"#, language),
                None if literal.datatype() != xsd::STRING => entry(r#","@type":"#, literal.datatype().as_str()),
                None => {}
            }
        }
        blank_node => entry(r#""@id":"#, &blank_node.to_string()),
    }
}
