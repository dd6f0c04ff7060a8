//! A term as a value of a table.

use std::borrow::Cow;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use oxrdf::Term;

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// What a term is in a table or a programming language. It has lost its language and its exact datatype.
#[derive(Debug, Clone, PartialEq)]
pub enum Value<'a> {
    /// An `xsd:boolean`.
    Boolean(bool),
    /// An integer of any of XSD's types, within 128 bits.
    Integer(i128),
    /// The nearest float to an `xsd:decimal`, `xsd:float` or `xsd:double`.
    Float(f64),
    /// An `xsd:date`, without its time zone.
    Date(Date),
    /// An `xsd:dateTime` without a time zone.
    DateTime(DateTime),
    /// An `xsd:dateTime` with a time zone.
    Timestamp(Timestamp),
    /// The text of any other literal, also of one that is invalid or out of range, or of an IRI.
    Text(Cow<'a, str>),
}

impl<'a> Value<'a> {
    /// Returns the value of a term.
    pub fn of(term: &'a Term) -> Self {
        let typed = match term {
            Term::Literal(literal) => {
                literal.datatype().as_str().strip_prefix(XSD).and_then(|name| Self::typed(literal.value(), name))
            }
            _ => None,
        };
        typed.unwrap_or_else(|| Self::Text(Self::text(term)))
    }

    /// Returns the text of a literal or an IRI, and else the term as N-Triples writes it.
    pub fn text(term: &'a Term) -> Cow<'a, str> {
        match term {
            Term::Literal(literal) => literal.value().into(),
            Term::NamedNode(iri) => iri.as_str().into(),
            other => other.to_string().into(),
        }
    }

    fn typed(text: &str, datatype: &str) -> Option<Self> {
        Some(match datatype {
            "boolean" => {
                Self::Boolean(matches!(text, "true" | "1" | "false" | "0").then(|| matches!(text, "true" | "1"))?)
            }
            "decimal" | "float" | "double" => Self::Float(
                text.parse()
                    .ok()
                    .filter(|number: &f64| number.is_finite() || ["INF", "+INF", "-INF", "NaN"].contains(&text))?,
            ),
            "integer" | "long" | "int" | "short" | "byte" | "nonNegativeInteger" | "positiveInteger"
            | "nonPositiveInteger" | "negativeInteger" | "unsignedLong" | "unsignedInt" | "unsignedShort"
            | "unsignedByte" => Self::Integer(text.parse().ok()?),
            "date" => Self::Date(with_iso_year(without_zone(text)).parse().ok()?),
            "dateTime" | "dateTimeStamp" if without_zone(text) == text => {
                Self::DateTime(with_iso_year(text).parse().ok()?)
            }
            "dateTime" | "dateTimeStamp" => Self::Timestamp(with_iso_year(text).parse().ok()?),
            _ => return None,
        })
    }
}

fn without_zone(text: &str) -> &str {
    match text.as_bytes() {
        [.., b'Z'] => &text[..text.len() - 1],
        [.., b'+' | b'-', _, _, b':', _, _] => &text[..text.len() - 6],
        _ => text,
    }
}

/// ISO 8601 wants six digits in a year with a sign.
fn with_iso_year(text: &str) -> Cow<'_, str> {
    text.strip_prefix('-').map_or(text.into(), |rest| format!("-00{rest}").into())
}
