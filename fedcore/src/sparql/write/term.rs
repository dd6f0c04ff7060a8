//! Terms and property paths.

use oxrdf::vocab::{rdf, xsd};
use oxrdf::{Literal, NamedNode, Variable};
use spargebra::algebra::PropertyPathExpression;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::Text;
use crate::algebra::with_stack;

/// Whether every parser takes this as the local part of a prefixed name.
pub(super) fn is_plain_name(name: &str) -> bool {
    !name.starts_with('-') && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-')
}

/// No datatype of real data holds a space.
const EXPLICIT_STRING: &str = "explicit xsd:string";

/// A literal that is written with `^^xsd:string`, for servers that tell it from a plain string.
/// It is of use only in a query that is to be written.
pub fn explicit_string(value: &str) -> Literal {
    Literal::new_typed_literal(value, NamedNode::new_unchecked(EXPLICIT_STRING))
}

impl<'a> Text<'a> {
    pub(super) fn whole_iri(&mut self, iri: &str) {
        self.push("<");
        for c in iri.chars() {
            match c {
                '\0'..=' ' | '<' | '>' | '"' | '{' | '}' | '|' | '^' | '`' | '\\' => {
                    self.push(&format!("%{:02X}", u32::from(c)));
                }
                _ => self.out.push(c),
            }
        }
        self.push(">");
    }

    pub(super) fn iri(&mut self, iri: &str) {
        let prefixes = self.style.prefixes.iter().enumerate();
        let short = prefixes.filter_map(|(index, (name, start))| Some((index, name, iri.strip_prefix(start)?)));
        match short.filter(|(.., local)| is_plain_name(local)).min_by_key(|(.., local)| local.len()) {
            Some((index, name, local)) => {
                self.used_prefixes.insert(index);
                self.out.extend([name, ":", local]);
            }
            None => self.whole_iri(iri),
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
        let (value, datatype) = (literal.value(), literal.datatype());
        let are_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        let is_bare = match datatype {
            xsd::INTEGER => are_digits(value) && value.len() < 19,
            xsd::BOOLEAN => value == "true" || value == "false",
            xsd::DECIMAL if self.style.indented => {
                value.split_once('.').is_some_and(|(a, b)| are_digits(a) && are_digits(b))
            }
            _ => false,
        };
        if is_bare {
            return self.push(value);
        }
        self.string(value);
        if let Some(language) = literal.language() {
            self.push("@");
            self.out.extend(language.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '-' }));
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
        }
    }

    pub(super) fn name(&mut self, name: &NamedNodePattern) {
        match name {
            NamedNodePattern::NamedNode(iri) => self.iri(iri.as_str()),
            NamedNodePattern::Variable(variable) => self.variable(variable),
        }
    }

    fn predicate(&mut self, iri: &NamedNode) {
        if self.style.indented && *iri == rdf::TYPE { self.push("a") } else { self.iri(iri.as_str()) }
    }

    pub(super) fn triple(&mut self, triple: &'a TriplePattern) {
        self.line();
        self.term(&triple.subject);
        self.push(" ");
        match &triple.predicate {
            NamedNodePattern::NamedNode(iri) => self.predicate(iri),
            NamedNodePattern::Variable(variable) => self.variable(variable),
        }
        self.push(" ");
        self.term(&triple.object);
        self.push(" .");
    }

    /// A path, in parentheses if it binds less tightly than `least`.
    pub(super) fn path(&mut self, path: &PropertyPathExpression, least: u8) {
        use PropertyPathExpression::*;
        let tightness = match path {
            Alternative(..) => 0,
            Sequence(..) => 1,
            Reverse(_) => 2,
            ZeroOrMore(_) | OneOrMore(_) | ZeroOrOne(_) | NegatedPropertySet(_) => 3,
            NamedNode(_) => 4,
        };
        self.push(if tightness < least { "(" } else { "" });
        with_stack(|| match path {
            NamedNode(iri) => self.predicate(iri),
            Alternative(a, b) => self.separated([a, b], "|", |text, part| text.path(part, 0)),
            Sequence(a, b) => self.separated([a, b], "/", |text, part| text.path(part, 1)),
            Reverse(inner) => {
                self.push("^");
                self.path(inner, 3);
            }
            ZeroOrMore(inner) | OneOrMore(inner) | ZeroOrOne(inner) => {
                self.path(inner, 4);
                self.push(match path {
                    ZeroOrMore(_) => "*",
                    OneOrMore(_) => "+",
                    _ => "?",
                });
            }
            // Not every parser takes `!()`.
            NegatedPropertySet(iris) if iris.is_empty() => self.push("(<urn:x:any>|!<urn:x:any>)"),
            NegatedPropertySet(iris) => {
                self.push("!(");
                self.separated(iris, "|", Self::predicate);
                self.push(")");
            }
        });
        self.push(if tightness < least { ")" } else { "" });
    }
}
