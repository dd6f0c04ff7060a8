//! One row of SPARQL results in JSON.

use std::borrow::Cow;
use std::fmt;

use fedcore::SourceError;
use oxrdf::{NamedNode, Term};
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::error::{excerpt, malformed};
use super::row_buffer::{LiteralTags, OpenTriple, RowBuffer};

/// The names and terms of a row or of a triple term. It is no map, so that a repeated name is noticed.
#[derive(Default)]
pub(super) struct JsonRow<'a>(Vec<(Name<'a>, Option<JsonTerm<'a>>)>);

#[derive(Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

/// It is kept small, since it is moved several times for each term of an answer.
#[derive(Deserialize)]
struct JsonTerm<'a> {
    #[serde(rename = "type", borrow)]
    kind: Cow<'a, str>,
    /// Some servers write a bare number or Boolean, whose digits must stay as they are.
    value: &'a RawValue,
    #[serde(rename = "xml:lang")]
    language: Option<Box<str>>,
    lang: Option<Box<str>>,
    #[serde(rename = "its:dir")]
    direction: Option<Box<str>>,
    datatype: Option<Box<str>>,
}

impl JsonRow<'_> {
    pub(super) fn add_to(self, buffer: &mut RowBuffer) -> Result<(), SourceError> {
        for (Name(name), term) in self.0 {
            if let Some(term) = term {
                buffer.set(buffer.column(&name), term.read(0, buffer)?)?;
            }
        }
        buffer.end_row();
        Ok(())
    }
}

impl JsonTerm<'_> {
    /// Reads a term that is inside `depth` triple terms.
    fn read(self, depth: usize, buffer: &RowBuffer) -> Result<Term, SourceError> {
        let Self { kind, value, language, lang, direction, datatype } = self;
        match &*kind {
            "uri" => Ok(NamedNode::new_unchecked(text(value)?).into()),
            "bnode" => Ok(buffer.blank_node(&text(value)?)),
            "literal" | "typed-literal" => {
                let [language, direction, datatype] =
                    [language.or(lang), direction, datatype].map(|tag| tag.map(String::from));
                LiteralTags { language, direction, datatype }.literal(text(value)?)
            }
            "triple" => triple(value, depth, buffer),
            _ => Err(malformed(format!("a term has the type {}", excerpt(kind.as_bytes())))),
        }
    }
}

fn text(value: &RawValue) -> Result<String, SourceError> {
    let json = value.get();
    match json.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(plain) if !plain.contains('\\') => Ok(plain.to_owned()),
        Some(_) => serde_json::from_str(json).map_err(|_| bad_value(value)),
        None if json.starts_with(['{', '[']) || json == "null" => Err(bad_value(value)),
        None => Ok(json.to_owned()),
    }
}

fn triple(value: &RawValue, depth: usize, buffer: &RowBuffer) -> Result<Term, SourceError> {
    let mut triple = OpenTriple::at_depth(depth)?;
    let JsonRow(parts) = serde_json::from_str(value.get()).map_err(|_| bad_value(value))?;
    for (Name(name), part) in parts {
        triple.position = OpenTriple::POSITIONS.iter().position(|own| *own == name);
        triple.set(part.ok_or_else(|| bad_value(value))?.read(depth + 1, buffer)?)?;
    }
    triple.finish()
}

fn bad_value(value: &RawValue) -> SourceError {
    malformed(format!("a term has the value {}", excerpt(value.get().as_bytes())))
}

impl<'de> Deserialize<'de> for JsonRow<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for JsonRow<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object of terms")
    }

    fn visit_map<M: MapAccess<'de>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}
