//! Writes SPARQL Query Results XML, with one row on each line.

use std::io;

use oxrdf::vocab::xsd;
use oxrdf::{Term, Variable};

const START: &str = "<?xml version=\"1.0\"?>\n<sparql xmlns=\"http://www.w3.org/2005/sparql-results#\">\n";
pub(super) const END: &str = "</results>\n</sparql>\n";

pub(super) fn boolean(value: bool) -> String {
    format!("{START}<head></head>\n<boolean>{value}</boolean>\n</sparql>\n")
}

pub(super) fn head(variables: &[Variable], out: &mut String) -> io::Result<()> {
    out.extend([START, "<head>"]);
    for variable in variables {
        open("variable", Some(("name", variable.as_str())), out)?;
        out.push_str("</variable>");
    }
    out.push_str("</head>\n<results>\n");
    Ok(())
}

pub(super) fn row<'a>(bound: impl Iterator<Item = (&'a Variable, &'a Term)>, out: &mut String) -> io::Result<()> {
    out.push_str("<result>");
    for (variable, term) in bound {
        let (element, attribute, value) = match term {
            Term::NamedNode(node) => ("uri", None, node.as_str()),
            Term::BlankNode(node) => ("bnode", None, node.as_str()),
            Term::Literal(literal) => {
                let datatype = (literal.datatype() != xsd::STRING).then(|| ("datatype", literal.datatype().as_str()));
                ("literal", literal.language().map(|language| ("xml:lang", language)).or(datatype), literal.value())
            }
            #[allow(unreachable_patterns, reason = "another crate may turn on RDF 1.2")]
            _ => continue,
        };
        open("binding", Some(("name", variable.as_str())), out)?;
        open(element, attribute, out)?;
        escape(value, out)?;
        out.extend(["</", element, "></binding>"]);
    }
    out.push_str("</result>\n");
    Ok(())
}

fn open(element: &str, attribute: Option<(&str, &str)>, out: &mut String) -> io::Result<()> {
    out.extend(["<", element]);
    if let Some((name, value)) = attribute {
        out.extend([" ", name, "=\""]);
        escape(value, out)?;
        out.push('"');
    }
    out.push('>');
    Ok(())
}

pub(super) fn escape(text: &str, out: &mut String) -> io::Result<()> {
    for (at, character) in text.char_indices() {
        match character {
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '"' => out.push_str("&quot;"),
            // XML readers trim the ends of a text and normalize its line ends, so such whitespace
            // is escaped.
            ' ' if at == 0 || at + 1 == text.len() => out.push_str("&#32;"),
            '\t' | '\n' | '\r' | '\u{7F}'..='\u{9F}' => out.push_str(&format!("&#{};", u32::from(character))),
            ..' ' | '\u{FFFE}' | '\u{FFFF}' => {
                let message = format!("XML cannot hold the character U+{:04X}; JSON can", u32::from(character));
                return Err(io::Error::new(io::ErrorKind::InvalidData, message));
            }
            _ => out.push(character),
        }
    }
    Ok(())
}
