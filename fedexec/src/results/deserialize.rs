//! Rows as values of the caller's types, through `serde`.

use std::fmt::Display;
use std::str::FromStr;

use oxrdf::vocab::xsd;
use oxrdf::{Term, Variable};
use serde::de::{
    self, DeserializeOwned, DeserializeSeed, Deserializer, IntoDeserializer, MapAccess, SeqAccess, Visitor,
};
use serde::forward_to_deserialize_any;
use sparesults::QuerySolution;

use crate::error::{Error, Result};

/// Reads the row with this number.
pub(super) fn row<T: DeserializeOwned>(solution: &QuerySolution, number: u64) -> Result<T> {
    let cells =
        solution.variables().iter().zip(solution.values()).map(|(column, term)| Cell { column, term: term.as_ref() });
    T::deserialize(Row { cells: cells.collect::<Vec<_>>().into_iter() })
        .map_err(|Mismatch { column, cause }| Error::Row { row: number, column, cause })
}

#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
struct Mismatch {
    column: Option<String>,
    cause: String,
}

impl de::Error for Mismatch {
    fn custom<T: Display>(cause: T) -> Self {
        Self { column: None, cause: cause.to_string() }
    }

    fn missing_field(field: &'static str) -> Self {
        Self { column: Some(field.to_owned()), cause: NO_VALUE.to_owned() }
    }
}

const NO_VALUE: &str = "it has no value; read it as an Option if it may have none";

/// The cells of a row that are still to be read.
struct Row<'a> {
    cells: std::vec::IntoIter<Cell<'a>>,
}

impl<'de> SeqAccess<'de> for Row<'_> {
    type Error = Mismatch;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Mismatch> {
        let Some(cell) = self.cells.next() else { return Ok(None) };
        seed.deserialize(cell)
            .map(Some)
            .map_err(|mismatch| Mismatch { column: Some(cell.column.as_str().to_owned()), ..mismatch })
    }
}

impl<'de> MapAccess<'de> for Row<'_> {
    type Error = Mismatch;

    /// An unbound column is left out, so that a field's default applies.
    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Mismatch> {
        while self.cells.as_slice().first().is_some_and(|cell| cell.term.is_none()) {
            self.cells.next();
        }
        self.cells.as_slice().first().map(|cell| seed.deserialize(cell.column.as_str().into_deserializer())).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Mismatch> {
        self.next_element_seed(seed)?.ok_or_else(|| de::Error::custom("the row has no further column"))
    }
}

impl<'de> Deserializer<'de> for Row<'_> {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_map(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_seq(self)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Mismatch> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(self, _: &str, _: usize, visitor: V) -> Result<V::Value, Mismatch> {
        self.deserialize_seq(visitor)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct map struct enum identifier ignored_any
    }
}

#[derive(Clone, Copy)]
struct Cell<'a> {
    column: &'a Variable,
    term: Option<&'a Term>,
}

impl Cell<'_> {
    fn text(self) -> Result<String, Mismatch> {
        Ok(match self.term.ok_or_else(|| <Mismatch as de::Error>::custom(NO_VALUE))? {
            Term::Literal(literal) => literal.value().to_owned(),
            Term::NamedNode(iri) => iri.as_str().to_owned(),
            other => other.to_string(),
        })
    }

    fn parsed<T: FromStr>(self) -> Result<T, Mismatch> {
        self.text()?.parse().map_err(|_| self.is_no(std::any::type_name::<T>()))
    }

    fn is_no(self, expected: &str) -> Mismatch {
        let found: String = self.term.map(Term::to_string).unwrap_or_default().chars().take(100).collect();
        de::Error::custom(format_args!("{found} is no {expected}"))
    }
}

macro_rules! numbers {
    ($($method:ident $visit:ident),*) => {
        $(fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
            visitor.$visit(self.parsed()?)
        })*
    };
}

impl<'de> Deserializer<'de> for Cell<'_> {
    type Error = Mismatch;

    /// A number that no primitive holds exactly stays text.
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let datatype = match self.term {
            None => return visitor.visit_none(),
            Some(Term::Literal(literal)) => literal.datatype(),
            Some(_) => xsd::STRING,
        };
        match (datatype, self.parsed::<i64>()) {
            (xsd::BOOLEAN, _) => self.deserialize_bool(visitor),
            (xsd::DOUBLE | xsd::FLOAT, _) => self.deserialize_f64(visitor),
            (
                xsd::INTEGER | xsd::LONG | xsd::INT | xsd::SHORT | xsd::NON_NEGATIVE_INTEGER | xsd::POSITIVE_INTEGER,
                Ok(number),
            ) => visitor.visit_i64(number),
            _ => self.deserialize_string(visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.text()?.as_str() {
            "true" | "1" => visitor.visit_bool(true),
            "false" | "0" => visitor.visit_bool(false),
            _ => Err(self.is_no("bool")),
        }
    }

    numbers! {
        deserialize_i8 visit_i8, deserialize_i16 visit_i16, deserialize_i32 visit_i32, deserialize_i64 visit_i64,
        deserialize_i128 visit_i128, deserialize_u8 visit_u8, deserialize_u16 visit_u16, deserialize_u32 visit_u32,
        deserialize_u64 visit_u64, deserialize_u128 visit_u128, deserialize_f32 visit_f32, deserialize_f64 visit_f64,
        deserialize_char visit_char
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        self.deserialize_string(visitor)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_string(self.text()?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        if self.term.is_some() { visitor.visit_some(self) } else { visitor.visit_none() }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_enum(self.text()?.into_deserializer())
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_unit()
    }

    forward_to_deserialize_any! { bytes byte_buf unit unit_struct seq tuple tuple_struct map struct identifier }
}
