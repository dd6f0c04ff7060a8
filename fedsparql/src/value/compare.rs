//! The operators `=` and `<`, and `sameTerm`.

use std::cmp::Ordering;

use super::moment::{Moment, MomentKind};
use super::term::{Text, Value};
use super::typed::Typed;

/// The type error of a comparison.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Incomparable;

impl Value<'_> {
    /// Returns whether the two are the same term.
    pub fn is_same_term(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Iri(a), Self::Iri(b)) | (Self::BlankNode(a), Self::BlankNode(b)) => a == b,
            (Self::Text(a), Self::Text(b)) => a == b,
            (Self::Opaque(a), Self::Opaque(b)) => a == b,
            (Self::Triple(a), Self::Triple(b)) => a == b,
            (Self::Typed(..), Self::Typed(..)) => {
                self.datatype() == other.datatype() && self.borrowed().into_text() == other.borrowed().into_text()
            }
            _ => false,
        }
    }

    /// Returns what `=` gives. Values of different known kinds are not equal.
    ///
    /// # Errors
    ///
    /// Fails if one is a literal without a value, which may or may not stand for the other.
    pub fn equals(&self, other: &Self) -> Result<bool, Incomparable> {
        let has_datatype =
            |value: &Self| matches!(value, Self::Typed(..) | Self::Opaque(_) | Self::Text(Text { language: None, .. }));
        match (self, other) {
            (Self::Typed(Typed::Moment(a), _), Self::Typed(Typed::Moment(b), _)) if differ_only_in_zone(*a, *b) => {
                Err(Incomparable)
            }
            (Self::Typed(..), Self::Typed(..)) => Ok(self.compare(other) == Ok(Some(Ordering::Equal))),
            _ if let Some((a, b)) = self.triple_parts().zip(other.triple_parts()) => {
                Ok(a[0].is_same_term(&b[0]) && a[1].is_same_term(&b[1]) && a[2].equals(&b[2])?)
            }
            _ if self.is_same_term(other) => Ok(true),
            (Self::Opaque(_), value) | (value, Self::Opaque(_)) if has_datatype(value) => Err(Incomparable),
            _ => Ok(false),
        }
    }

    /// Returns the order that `<` and its relatives test. It is `None` for NaN, which fails them all.
    ///
    /// # Errors
    ///
    /// Fails if the two have no order.
    pub fn compare(&self, other: &Self) -> Result<Option<Ordering>, Incomparable> {
        use Typed::{Boolean, Duration, Moment, Number};
        match (self, other) {
            (Self::Text(a), Self::Text(b)) if a.language == b.language => Ok(Some(a.text.cmp(&b.text))),
            (Self::Typed(a, _), Self::Typed(b, _)) => match (a, b) {
                (Number(a), Number(b)) => Ok(a.compare(b)),
                (Boolean(a), Boolean(b)) => Ok(Some(a.cmp(b))),
                (Moment(a), Moment(b)) if a.is_comparable_with(*b) => Ok(Some(a.instant().cmp(&b.instant()))),
                // A month is neither longer nor shorter than 30 days.
                (Duration(a), Duration(b)) => a.length.partial_cmp(&b.length).map(Some).ok_or(Incomparable),
                _ => Err(Incomparable),
            },
            _ => Err(Incomparable),
        }
    }
}

/// The W3C's tests demand that a date without a time zone is not equal to the same date in UTC.
fn differ_only_in_zone(a: Moment, b: Moment) -> bool {
    let has_zone = |moment: Moment| moment.start().timezone().is_some();
    [a.kind(), b.kind()] == [MomentKind::Date; 2] && a.instant() == b.instant() && has_zone(a) != has_zone(b)
}
