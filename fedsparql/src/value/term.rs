//! A term together with its value.

use std::borrow::Cow;
use std::sync::Arc;

use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BlankNode, Literal, LiteralRef, NamedNode, Term, TermRef};

use super::datatype::{XSD, integer_range};
use super::moment::MomentKind;
use super::number::Number;
use super::typed::Typed;
use crate::rdf12;

pub(crate) const DIR_LANG_STRING: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#dirLangString";

/// An operand or a result. It borrows the text of the term that it was read from, and remembers how
/// that was written.
#[derive(Debug, Clone)]
pub enum Value<'a> {
    /// An IRI.
    Iri(Cow<'a, str>),
    /// A blank node, by its label.
    BlankNode(Cow<'a, str>),
    /// A string, with or without a language tag.
    Text(Text<'a>),
    /// A literal that has a value. One that was computed has no written form but the canonical one.
    Typed(Typed, Option<Written<'a>>),
    /// A literal whose datatype is unknown, or whose text is not valid for it.
    Opaque(Written<'a>),
    /// A triple term.
    Triple(Arc<Term>),
}

/// A string.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Text<'a> {
    /// Its characters.
    pub text: Cow<'a, str>,
    /// Its language tag in small letters, followed by its base direction if it has one, as in `ar--rtl`.
    pub language: Option<Cow<'a, str>>,
}

impl Text<'_> {
    /// Returns its language tag without the base direction. It is empty if there is none.
    pub fn tag(&self) -> &str {
        let language = self.language.as_deref().unwrap_or_default();
        language.split_once("--").map_or(language, |(tag, _)| tag)
    }

    /// Returns its base direction.
    pub fn direction(&self) -> Option<&str> {
        Some(self.language.as_deref()?.split_once("--")?.1)
    }
}

/// A typed literal as it was written.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Written<'a> {
    /// Its lexical form.
    pub text: Cow<'a, str>,
    /// The IRI of its datatype.
    pub datatype: Cow<'a, str>,
}

impl<'a> Value<'a> {
    /// Reads a term.
    pub fn of(term: impl Into<TermRef<'a>>) -> Self {
        match term.into() {
            TermRef::NamedNode(iri) => Self::Iri(iri.as_str().into()),
            TermRef::BlankNode(node) => Self::BlankNode(node.as_str().into()),
            TermRef::Literal(literal) => literal.into(),
            #[allow(unreachable_patterns, reason = "there are no triple terms without RDF 1.2")]
            triple => Self::Triple(Arc::new(triple.into_owned())),
        }
    }

    /// Returns the subject, the predicate and the object of a triple term.
    pub fn triple_parts(&self) -> Option<[Value<'_>; 3]> {
        let Self::Triple(term) = self else { return None };
        Some(rdf12::triple_parts(Term::as_ref(term))?.map(Value::of))
    }

    /// Creates a string without a language tag.
    pub fn string(text: impl Into<Cow<'a, str>>) -> Self {
        Self::Text(Text { text: text.into(), language: None })
    }

    /// Reads a literal that has no language tag.
    pub fn literal(text: Cow<'a, str>, datatype: Cow<'a, str>) -> Self {
        if datatype == xsd::STRING.as_str() {
            return Self::string(text);
        }
        match Typed::parse(&text, &datatype) {
            Some(value) => Self::Typed(value, Some(Written { text, datatype })),
            None => Self::Opaque(Written { text, datatype }),
        }
    }

    /// Returns the same value, with its texts borrowed from this one.
    pub fn borrowed(&self) -> Value<'_> {
        self.map_texts(|text| text.into())
    }

    /// Returns the same value, with copies of its texts.
    pub fn to_static(&self) -> Value<'static> {
        self.map_texts(|text| text.to_owned().into())
    }

    fn map_texts<'s, 'b>(&'s self, map: impl Fn(&'s str) -> Cow<'b, str>) -> Value<'b> {
        let written = |own: &'s Written<'a>| Written { text: map(&own.text), datatype: map(&own.datatype) };
        match self {
            Self::Iri(iri) => Value::Iri(map(iri)),
            Self::BlankNode(label) => Value::BlankNode(map(label)),
            Self::Text(own) => Value::Text(Text { text: map(&own.text), language: own.language.as_deref().map(&map) }),
            Self::Typed(value, own) => Value::Typed(value.clone(), own.as_ref().map(written)),
            Self::Opaque(own) => Value::Opaque(written(own)),
            Self::Triple(term) => Value::Triple(Arc::clone(term)),
        }
    }

    /// Returns what `STR` gives. `None` for a blank node or a triple term.
    pub fn into_text(self) -> Option<Cow<'a, str>> {
        match self {
            Self::BlankNode(_) | Self::Triple(_) => None,
            Self::Iri(text) | Self::Text(Text { text, .. }) => Some(text),
            Self::Typed(_, Some(written)) | Self::Opaque(written) => Some(written.text),
            Self::Typed(value, None) => Some(value.to_string().into()),
        }
    }

    /// Returns the IRI of its datatype. `None` if it is no literal.
    pub fn datatype(&self) -> Option<&str> {
        match self {
            Self::Iri(_) | Self::BlankNode(_) | Self::Triple(_) => None,
            Self::Text(Text { language: None, .. }) => Some(xsd::STRING.as_str()),
            Self::Text(own) if own.direction().is_some() => Some(DIR_LANG_STRING),
            Self::Text(_) => Some(rdf::LANG_STRING.as_str()),
            Self::Typed(_, Some(written)) | Self::Opaque(written) => Some(&written.datatype),
            Self::Typed(value, None) => Some(value.datatype().as_str()),
        }
    }

    /// Returns its number, if it is one.
    pub fn as_number(&self) -> Option<&Number> {
        if let Self::Typed(Typed::Number(number), _) = self { Some(number) } else { None }
    }

    /// Returns its effective boolean value. `None` if it has none.
    pub fn is_true(&self) -> Option<bool> {
        match self {
            Self::Typed(Typed::Boolean(value), _) => Some(*value),
            Self::Typed(Typed::Number(number), _) => Some(number.is_true()),
            // SPARQL 1.1 also gives one to a text with a language tag, and to a boolean or a number that is not valid.
            Self::Text(own) if own.language.is_none() || !rdf12::IS_ON => Some(!own.text.is_empty()),
            Self::Opaque(written) if !rdf12::IS_ON => {
                let name = written.datatype.strip_prefix(XSD)?;
                (matches!(name, "boolean" | "decimal" | "float" | "double") || integer_range(name).is_some())
                    .then_some(false)
            }
            _ => None,
        }
    }

    /// Names its kind for a message, as in "a duration".
    pub fn description(&self) -> &'static str {
        match self {
            Self::Iri(_) => "an IRI",
            Self::BlankNode(_) => "a blank node",
            Self::Text(Text { language: None, .. }) => "a string",
            Self::Text(_) => "a string with a language tag",
            Self::Typed(Typed::Boolean(_), _) => "a boolean",
            Self::Typed(Typed::Number(_), _) => "a number",
            Self::Typed(Typed::Duration(_), _) => "a duration",
            Self::Typed(Typed::Moment(moment), _) => match moment.kind() {
                MomentKind::Year => "a year",
                MomentKind::Month => "a month",
                MomentKind::Date => "a date",
                MomentKind::DateTime => "a date-time",
                MomentKind::Time => "a time",
            },
            Self::Triple(_) => "a triple term",
            Self::Opaque(_) => "a literal that is invalid or has an unknown datatype",
        }
    }
}

impl<'a> From<LiteralRef<'a>> for Value<'a> {
    fn from(literal: LiteralRef<'a>) -> Self {
        match literal.language() {
            Some(tag) => {
                let language =
                    rdf12::direction(literal).map_or(tag.into(), |direction| format!("{tag}--{direction}").into());
                Self::Text(Text { text: literal.value().into(), language: Some(language) })
            }
            None => Self::literal(literal.value().into(), literal.datatype().as_str().into()),
        }
    }
}

impl From<Typed> for Value<'_> {
    fn from(value: Typed) -> Self {
        Self::Typed(value, None)
    }
}

impl From<bool> for Value<'_> {
    fn from(value: bool) -> Self {
        Typed::Boolean(value).into()
    }
}

impl From<Number> for Value<'_> {
    fn from(number: Number) -> Self {
        Typed::Number(number).into()
    }
}

impl From<Value<'_>> for Term {
    fn from(value: Value<'_>) -> Self {
        match value {
            Value::Iri(iri) => NamedNode::new_unchecked(iri).into(),
            Value::BlankNode(label) => BlankNode::new_unchecked(label).into(),
            Value::Text(Text { text, language: None }) => Literal::new_simple_literal(text).into(),
            Value::Text(Text { text, language: Some(tag) }) => match rdf12::tagged_literal(text.to_string(), &tag) {
                Some(literal) => literal.into(),
                None => Literal::new_language_tagged_literal_unchecked(text, tag).into(),
            },
            Value::Triple(term) => Arc::unwrap_or_clone(term),
            Value::Typed(_, Some(written)) | Value::Opaque(written) => {
                Literal::new_typed_literal(written.text, NamedNode::new_unchecked(written.datatype)).into()
            }
            Value::Typed(value, None) => Literal::new_typed_literal(value.to_string(), value.datatype()).into(),
        }
    }
}

/// Returns the canonical literal with the same value, or `None` if the literal is that one or has no value.
pub fn canonical_form(literal: &Literal) -> Option<Literal> {
    let value = Typed::parse(literal.value(), literal.datatype().as_str())?;
    Some(Literal::new_typed_literal(value.to_string(), value.datatype())).filter(|canonical| canonical != literal)
}
