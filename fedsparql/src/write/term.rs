//! Terms and property paths.

use oxrdf::vocab::{rdf, xsd};
use oxrdf::{Literal, NamedNode, Variable};
use spargebra::algebra::PropertyPathExpression;
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};

use super::text::SparqlText;
use crate::algebra::with_stack;
use crate::rdf12;

/// Returns whether every parser accepts this as the local part of a prefixed name.
pub(super) fn is_plain_name(name: &str) -> bool {
    !name.starts_with('-') && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-')
}

/// The datatype that marks the result of [`explicit_string`]. It contains a space, so no real
/// datatype is equal to it.
const EXPLICIT_STRING: &str = "explicit xsd:string";

/// Returns a literal that is written with `^^xsd:string`, for servers that distinguish that from a
/// plain string. Use it only in a query that is going to be written as text.
pub fn explicit_string(value: &str) -> Literal {
    Literal::new_typed_literal(value, NamedNode::new_unchecked(EXPLICIT_STRING))
}

/// How tightly a path operator binds, from the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum PathPrecedence {
    Alternative,
    Sequence,
    Reverse,
    Repetition,
    Primary,
}

impl<'a> SparqlText<'a> {
    pub(super) fn full_iri(&mut self, iri: &str) {
        self.push("<");
        let is_forbidden =
            |byte: &u8| matches!(byte, 0..=b' ' | b'<' | b'>' | b'"' | b'{' | b'}' | b'|' | b'^' | b'`' | b'\\');
        let mut written = 0;
        for (at, forbidden) in iri.bytes().enumerate().filter(|(_, byte)| is_forbidden(byte)) {
            self.push(&iri[written..at]);
            self.push(&format!("%{forbidden:02X}"));
            written = at + 1;
        }
        self.push(&iri[written..]);
        self.push(">");
    }

    pub(super) fn iri(&mut self, iri: &str) {
        let prefixes = self.prefixes.iter().enumerate();
        let short = prefixes.filter_map(|(index, (name, start))| Some((index, name, iri.strip_prefix(start)?)));
        match short.filter(|(.., local)| is_plain_name(local)).min_by_key(|(.., local)| local.len()) {
            Some((index, name, local)) => {
                self.used_prefixes.insert(index);
                self.out.extend([name, ":", local]);
            }
            None => self.full_iri(iri),
        }
    }

    pub(super) fn variable(&mut self, variable: &Variable) {
        self.push("?");
        for c in variable.as_str().chars() {
            if c.is_ascii_alphanumeric() || c == '_' || !c.is_ascii() {
                self.out.push(c);
            } else {
                self.push(&format!("_x{:02X}", u32::from(c)));
            }
        }
    }

    pub(super) fn string(&mut self, value: &str) {
        self.push("\"");
        let mut after_backslash = false;
        for c in value.chars() {
            match c {
                '"' => self.push("\\\""),
                '\\' => self.push("\\\\"),
                '\n' => self.push("\\n"),
                '\r' => self.push("\\r"),
                '\t' => self.push("\\t"),
                // Some parsers replace `\u0041` before they look at strings, even in `\\u0041`.
                'u' | 'U' if after_backslash => self.push(&format!("\\u{:04X}", u32::from(c))),
                _ if c.is_control() => self.push(&format!("\\u{:04X}", u32::from(c))),
                _ => self.out.push(c),
            }
            after_backslash = c == '\\';
        }
        self.push("\"");
    }

    pub(super) fn literal(&mut self, literal: &Literal) {
        let value = literal.value();
        let datatype = literal.datatype();
        let are_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        let is_bare = match datatype {
            xsd::INTEGER => are_digits(value) && value.len() < 19,
            xsd::BOOLEAN => value == "true" || value == "false",
            xsd::DECIMAL if self.indented => value.split_once('.').is_some_and(|(a, b)| are_digits(a) && are_digits(b)),
            _ => false,
        };
        if is_bare {
            return self.push(value);
        }
        self.string(value);
        if let Some(language) = literal.language() {
            self.push("@");
            self.out.extend(language.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '-' }));
            self.out.extend(rdf12::direction(literal.as_ref()).into_iter().flat_map(|direction| ["--", direction]));
        } else if datatype.as_str() == EXPLICIT_STRING {
            self.push("^^");
            self.iri(xsd::STRING.as_str());
        } else if datatype != xsd::STRING {
            self.push("^^");
            self.iri(datatype.as_str());
        }
    }

    pub(super) fn term(&mut self, term: &'a TermPattern) {
        match term {
            TermPattern::NamedNode(iri) => self.iri(iri.as_str()),
            TermPattern::Literal(literal) => self.literal(literal),
            TermPattern::Variable(variable) => self.variable(variable),
            TermPattern::BlankNode(node) => {
                let number = *self.blank_nodes.entry(node).or_insert(self.blank_node_count);
                self.blank_node_count += usize::from(number == self.blank_node_count);
                self.push(&format!("_:b{number}"));
            }
            #[allow(unreachable_patterns, reason = "there are no triple terms without RDF 1.2")]
            _ => {
                let Some(triple) = rdf12::nested_pattern(term) else { return };
                self.push("<<( ");
                self.terms_of(triple);
                self.push(" )>>");
            }
        }
    }

    pub(super) fn ground_term(&mut self, term: &GroundTerm) {
        match term {
            GroundTerm::NamedNode(iri) => self.iri(iri.as_str()),
            GroundTerm::Literal(literal) => self.literal(literal),
            #[cfg(feature = "sparql-12")]
            GroundTerm::Triple(triple) => {
                self.push("<<( ");
                for iri in [&triple.subject, &triple.predicate] {
                    self.iri(iri.as_str());
                    self.push(" ");
                }
                self.ground_term(&triple.object);
                self.push(" )>>");
            }
            #[allow(unreachable_patterns, reason = "another crate may turn on RDF 1.2")]
            triple => self.push(&triple.to_string()),
        }
    }

    pub(super) fn name(&mut self, name: &NamedNodePattern) {
        match name {
            NamedNodePattern::NamedNode(iri) => self.iri(iri.as_str()),
            NamedNodePattern::Variable(variable) => self.variable(variable),
        }
    }

    fn predicate(&mut self, iri: &NamedNode) {
        if self.indented && *iri == rdf::TYPE { self.push("a") } else { self.iri(iri.as_str()) }
    }

    pub(super) fn triple(&mut self, triple: &'a TriplePattern) {
        self.line();
        self.terms_of(triple);
        self.push(" .");
    }

    fn terms_of(&mut self, triple: &'a TriplePattern) {
        self.term(&triple.subject);
        self.push(" ");
        match &triple.predicate {
            NamedNodePattern::NamedNode(iri) => self.predicate(iri),
            NamedNodePattern::Variable(variable) => self.variable(variable),
        }
        self.push(" ");
        self.term(&triple.object);
    }

    /// Writes a path, in parentheses if its precedence is lower than `least`.
    pub(super) fn path(&mut self, path: &PropertyPathExpression, least: PathPrecedence) {
        use PropertyPathExpression::*;
        let precedence = match path {
            Alternative(..) => PathPrecedence::Alternative,
            Sequence(..) => PathPrecedence::Sequence,
            Reverse(_) => PathPrecedence::Reverse,
            ZeroOrMore(_) | OneOrMore(_) | ZeroOrOne(_) | NegatedPropertySet(_) => PathPrecedence::Repetition,
            NamedNode(_) => PathPrecedence::Primary,
        };
        self.push(if precedence < least { "(" } else { "" });
        with_stack(|| match path {
            NamedNode(iri) => self.predicate(iri),
            Alternative(a, b) => self.separated([a, b], "|", |text, part| text.path(part, PathPrecedence::Alternative)),
            Sequence(a, b) => self.separated([a, b], "/", |text, part| text.path(part, PathPrecedence::Sequence)),
            Reverse(inner) => {
                self.push("^");
                self.path(inner, PathPrecedence::Repetition);
            }
            ZeroOrMore(inner) | OneOrMore(inner) | ZeroOrOne(inner) => {
                self.path(inner, PathPrecedence::Primary);
                self.push(match path {
                    ZeroOrMore(_) => "*",
                    OneOrMore(_) => "+",
                    _ => "?",
                });
            }
            // Not every parser accepts `!()`, so this writes an equivalent path.
            NegatedPropertySet(iris) if iris.is_empty() => self.push("(<urn:x:any>|!<urn:x:any>)"),
            NegatedPropertySet(iris) => {
                self.push("!(");
                self.separated(iris, "|", Self::predicate);
                self.push(")");
            }
        });
        self.push(if precedence < least { ")" } else { "" });
    }
}
