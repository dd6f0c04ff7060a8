//! What lies between a serializer and the caller's writer.

use std::borrow::Cow;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fedsparql::rdf12;
use oxrdf::{Literal, NamedNode, Term, TermRef};

/// How a format escapes a character.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Escapes {
    Json,
    Turtle,
    Xml,
}

/// What a serializer has written. It owns its writer, so it gets a clone of this.
#[derive(Debug, Clone, Default)]
pub(super) struct Serialized(Arc<Mutex<Vec<u8>>>);

impl Write for Serialized {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Serialized {
    fn bytes(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Moves the text to `out`, with `end` after it. The serializers leave some control characters as they are.
    pub(super) fn drain(&self, escapes: Escapes, end: &str, out: &mut impl Write) -> io::Result<()> {
        let mut bytes = self.bytes();
        // In UTF-8, those above ASCII start with 0xC2, and the two that XML forbids with 0xEF.
        if bytes.iter().any(|byte| matches!(byte, ..b'\t' | 0x0B..0x20 | 0x7F | 0xC2 | 0xEF)) {
            *bytes = escape_controls(&String::from_utf8_lossy(&bytes), escapes)?.into_bytes();
        }
        bytes.extend_from_slice(end.as_bytes());
        let outcome = out.write_all(&bytes);
        bytes.clear();
        outcome
    }
}

fn escape_controls(text: &str, escapes: Escapes) -> io::Result<String> {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        let code = u32::from(character);
        match (character, escapes) {
            ('\t' | '\n', _) => escaped.push(character),
            ('\r' | '\u{7F}'..='\u{9F}', Escapes::Xml) => escaped.push_str(&format!("&#{code};")),
            (..' ' | '\u{FFFE}' | '\u{FFFF}', Escapes::Xml) => {
                return Err(invalid(format!("XML cannot hold the character U+{code:04X}; JSON can")));
            }
            _ if character.is_control() => escaped.push_str(&format!("\\u{code:04X}")),
            _ => escaped.push(character),
        }
    }
    Ok(escaped)
}

/// Members may send invalid IRIs. In Turtle and TSV, some of their characters would end the term early.
fn safe_iri(iri: &str, escapes: Escapes) -> Cow<'_, str> {
    let is_forbidden = |c: char| c <= ' ' || matches!(c, '<' | '>' | '"' | '{' | '}' | '|' | '^' | '`' | '\\');
    if escapes != Escapes::Turtle || !iri.contains(is_forbidden) {
        return iri.into();
    }
    iri.chars().map(|c| if is_forbidden(c) { format!("\\u{:04X}", u32::from(c)) } else { c.into() }).collect()
}

/// The term with [safe IRIs](safe_iri), if it has others.
pub(super) fn safe_term(term: TermRef<'_>, escapes: Escapes) -> io::Result<Option<Term>> {
    if let Some(message) = rdf12::refusal([term]) {
        return Err(invalid(message));
    }
    if !rdf12::is_triple_term(term) {
        return Ok(safe_atom(term, escapes));
    }
    let mut triple = term.into_owned();
    rdf12::change_atoms(&mut triple, &mut |atom| {
        if let Some(safe) = safe_atom(atom.as_ref(), escapes) {
            *atom = safe;
        }
    });
    Ok(Some(triple))
}

fn safe_atom(term: TermRef<'_>, escapes: Escapes) -> Option<Term> {
    let changed =
        |iri| if let Cow::Owned(safe) = safe_iri(iri, escapes) { Some(NamedNode::new_unchecked(safe)) } else { None };
    match term {
        TermRef::NamedNode(iri) => changed(iri.as_str()).map(Term::from),
        TermRef::Literal(own) => {
            changed(own.datatype().as_str()).map(|to| Literal::new_typed_literal(own.value(), to).into())
        }
        _ => None,
    }
}

pub(super) fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}
