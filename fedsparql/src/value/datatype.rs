//! The names of XSD's datatypes, and the ranges of those that are derived from `xsd:integer`.

use std::ops::Bound::{self, Included, Unbounded};

pub(super) const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// Returns the least and the greatest value of the integer type with this local name.
pub(super) fn integer_range(name: &str) -> Option<(Bound<i128>, Bound<i128>)> {
    let between = |least: i128, greatest: i128| (Included(least), Included(greatest));
    Some(match name {
        "integer" => (Unbounded, Unbounded),
        "long" => between(i64::MIN.into(), i64::MAX.into()),
        "int" => between(i32::MIN.into(), i32::MAX.into()),
        "short" => between(i16::MIN.into(), i16::MAX.into()),
        "byte" => between(i8::MIN.into(), i8::MAX.into()),
        "unsignedLong" => between(0, u64::MAX.into()),
        "unsignedInt" => between(0, u32::MAX.into()),
        "unsignedShort" => between(0, u16::MAX.into()),
        "unsignedByte" => between(0, u8::MAX.into()),
        "nonNegativeInteger" => (Included(0), Unbounded),
        "positiveInteger" => (Included(1), Unbounded),
        "nonPositiveInteger" => (Unbounded, Included(0)),
        "negativeInteger" => (Unbounded, Included(-1)),
        _ => return None,
    })
}
