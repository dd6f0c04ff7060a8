//! Terms as N-Triples, Turtle and TSV write them.

use oxrdf::vocab::xsd;
use oxrdf::{LiteralRef, TermRef};

/// Writes a string in double quotes, with the escapes that JSON and Turtle share.
pub(super) fn quoted(text: &str, out: &mut String) {
    out.push('"');
    // In UTF-8, the control characters above ASCII start with the byte 0xC2.
    if text.bytes().any(|byte| matches!(byte, ..0x20 | b'"' | b'\\' | 0x7F | 0xC2)) {
        for character in text.chars() {
            match character {
                '"' | '\\' | '\t' | '\n' | '\r' => out.extend(character.escape_default()),
                _ if character.is_control() => out.push_str(&format!("\\u{:04X}", u32::from(character))),
                _ => out.push(character),
            }
        }
    } else {
        out.push_str(text);
    }
    out.push('"');
}

/// Writes a term in N-Triples syntax.
pub(super) fn full(term: TermRef<'_>, out: &mut String) {
    match term {
        TermRef::NamedNode(node) => iri(node.as_str(), out),
        TermRef::BlankNode(node) => out.extend(["_:", node.as_str()]),
        TermRef::Literal(literal) => {
            quoted(literal.value(), out);
            if let Some(language) = literal.language() {
                out.extend(["@", language]);
            } else if literal.datatype() != xsd::STRING {
                out.push_str("^^");
                iri(literal.datatype().as_str(), out);
            }
        }
        #[allow(unreachable_patterns, reason = "another crate may turn on RDF 1.2")]
        _ => {}
    }
}

/// Writes a term in Turtle syntax. Numbers and booleans have no quotes if they would be parsed back
/// as the same term.
pub(super) fn short(term: TermRef<'_>, out: &mut String) {
    match term {
        TermRef::Literal(literal) if is_bare(literal) => out.push_str(literal.value()),
        _ => full(term, out),
    }
}

/// Writes an IRI. Members may send invalid IRIs, so characters that could end the term early are
/// escaped.
fn iri(iri: &str, out: &mut String) {
    out.push('<');
    let is_forbidden =
        |c: char| c.is_control() || matches!(c, ' ' | '<' | '>' | '"' | '{' | '}' | '|' | '^' | '`' | '\\');
    let mut written = 0;
    for (at, forbidden) in iri.char_indices().filter(|(_, character)| is_forbidden(*character)) {
        out.extend([&iri[written..at], &format!("\\u{:04X}", u32::from(forbidden))]);
        written = at + forbidden.len_utf8();
    }
    out.extend([&iri[written..], ">"]);
}

fn is_bare(literal: LiteralRef<'_>) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = literal.value().strip_prefix(['+', '-']).unwrap_or(literal.value());
    match literal.datatype() {
        xsd::BOOLEAN => matches!(literal.value(), "true" | "false"),
        xsd::INTEGER => is_digits(unsigned),
        xsd::DECIMAL => unsigned.split_once('.').is_some_and(|(whole, part)| is_digits(whole) && is_digits(part)),
        _ => false,
    }
}

/// Fails for a term of RDF 1.2, which no writer here has a form for.
pub(super) fn refuse_rdf_12<'a>(terms: impl IntoIterator<Item = oxrdf::TermRef<'a>>) -> std::io::Result<()> {
    let found = fedsparql::rdf12::find_in(terms);
    found.map_or(Ok(()), |message| Err(std::io::Error::new(std::io::ErrorKind::InvalidData, message)))
}
