//! Writes SPARQL 1.1 Query Results JSON, with one row on each line.

use oxrdf::vocab::xsd;
use oxrdf::{Term, Variable};

use super::terms::quoted;

pub(super) const END: &str = "\n]}}\n";

pub(super) fn boolean(value: bool) -> String {
    format!("{{\"head\":{{}},\"boolean\":{value}}}\n")
}

pub(super) fn head(variables: &[Variable], out: &mut String) {
    out.push_str(r#"{"head":{"vars":["#);
    for (index, variable) in variables.iter().enumerate() {
        out.push_str(if index == 0 { "" } else { "," });
        quoted(variable.as_str(), out);
    }
    out.push_str(r#"]},"results":{"bindings":["#);
}

pub(super) fn row<'a>(bound: impl Iterator<Item = (&'a Variable, &'a Term)>, is_first: bool, out: &mut String) {
    out.push_str(if is_first { "\n{" } else { ",\n{" });
    for (index, (variable, term)) in bound.enumerate() {
        out.push_str(if index == 0 { "" } else { "," });
        quoted(variable.as_str(), out);
        let (kind, value) = match term {
            Term::NamedNode(node) => ("uri", node.as_str()),
            Term::BlankNode(node) => ("bnode", node.as_str()),
            Term::Literal(literal) => ("literal", literal.value()),
            #[allow(unreachable_patterns, reason = "another crate may turn on RDF 1.2")]
            _ => continue,
        };
        out.extend([r#":{"type":""#, kind, r#"","value":"#]);
        quoted(value, out);
        if let Term::Literal(literal) = term {
            if let Some(language) = literal.language() {
                out.push_str(r#","xml:lang":"#);
                quoted(language, out);
            } else if literal.datatype() != xsd::STRING {
                out.push_str(r#","datatype":"#);
                quoted(literal.datatype().as_str(), out);
            }
        }
        out.push('}');
    }
    out.push('}');
}
