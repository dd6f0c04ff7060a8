//! Hashing terms so that those which `=` finds equal meet.

use fedcore::value::SortValue;
use fedplan::Equality;
use oxrdf::Term;
use oxrdf::vocab::xsd;
use oxsdatatypes::Decimal;

use crate::rows::{TermDictionary, TermId};

/// A set of terms. Two equal terms are in the same class, or in neighbouring ones.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum EqualityClass {
    /// A term that equals no other.
    Term(TermId),
    /// The bits of a number's magnitude, at the precision of the comparison.
    Number(u64),
    Instant(Decimal),
    /// Booleans, durations and the other values.
    Other,
}

impl EqualityClass {
    /// A comparison rounds a number once, and its class may have rounded it twice.
    pub(crate) fn with_neighbours(self) -> impl Iterator<Item = Self> {
        let neighbours = match self {
            Self::Number(bits) => Some([bits.wrapping_sub(1), bits.wrapping_add(1)].map(Self::Number)),
            _ => None,
        };
        std::iter::once(self).chain(neighbours.into_iter().flatten())
    }
}

/// The class of each term on the two sides of an equality.
pub(crate) fn equality_classes(
    left: &[TermId],
    right: &[TermId],
    terms: &TermDictionary,
) -> (Vec<EqualityClass>, Vec<EqualityClass>) {
    let is_float =
        |&id: &TermId| matches!(terms.get(id), Some(Term::Literal(literal)) if literal.datatype() == xsd::FLOAT);
    let has_floats = left.iter().chain(right).any(is_float);
    let class = |&id: &TermId| match (terms.get(id), SortValue::of(terms.get(id))) {
        (term, _) if term.is_none_or(Equality::is_identity_for) => EqualityClass::Term(id),
        (_, SortValue::Number(number)) if has_floats => {
            EqualityClass::Number((number.nearest() as f32).abs().to_bits().into())
        }
        (_, SortValue::Number(number)) => EqualityClass::Number(number.nearest().abs().to_bits()),
        (_, SortValue::Instant(seconds)) => EqualityClass::Instant(seconds),
        _ => EqualityClass::Other,
    };
    (left.iter().map(class).collect(), right.iter().map(class).collect())
}
