//! The order of ORDER BY, MIN and MAX.

use std::cmp::Ordering;

use oxrdf::{Term, TermRef};
use oxsdatatypes::Decimal;

use super::number::Number;
use super::typed::Typed;
use crate::rdf12::{direction, triple_parts};

/// A term's place in ORDER BY, MIN and MAX.
///
/// SPARQL leaves open how literals of different kinds compare. Sorting needs a total order, so the
/// kinds are ranked as they stand here.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum SortValue<'a> {
    /// No term.
    Unbound,
    /// A blank node's label.
    BlankNode(&'a str),
    /// An IRI.
    Iri(&'a str),
    /// A number.
    Number(SortedNumber),
    /// A [moment's instant](super::Moment::instant).
    Instant(Decimal),
    /// The months and the seconds of a duration.
    Duration(i64, Decimal),
    /// The text, the datatype, the language and the base direction of any other literal.
    Text(&'a str, &'a str, Option<&'a str>, Option<&'a str>),
    /// The subject, the predicate and the object of a triple term.
    Triple(Box<[Self; 3]>),
}

impl<'a> SortValue<'a> {
    /// Returns the place of a term.
    pub fn of(term: Option<&'a Term>) -> Self {
        term.map_or(Self::Unbound, |term| Self::of_term(term.as_ref()))
    }

    fn of_term(term: TermRef<'a>) -> Self {
        let literal = match term {
            TermRef::BlankNode(node) => return Self::BlankNode(node.as_str()),
            TermRef::NamedNode(iri) => return Self::Iri(iri.as_str()),
            TermRef::Literal(literal) => literal,
            #[allow(unreachable_patterns, reason = "there are no triple terms without RDF 1.2")]
            _ => {
                return triple_parts(term).map_or(Self::Unbound, |parts| Self::Triple(parts.map(Self::of_term).into()));
            }
        };
        let text = |value| Self::Text(value, literal.datatype().as_str(), literal.language(), direction(literal));
        match Typed::parse(literal.value(), literal.datatype().as_str()) {
            Some(Typed::Boolean(value)) => text(if value { "true" } else { "false" }),
            // Adding zero makes -0 equal to 0.
            Some(Typed::Number(exact)) => Self::Number(SortedNumber { nearest: exact.to_f64() + 0.0, exact }),
            Some(Typed::Moment(moment)) => Self::Instant(moment.instant()),
            Some(Typed::Duration(duration)) => Self::Duration(duration.months(), duration.seconds()),
            None => text(literal.value()),
        }
    }
}

/// A number in a total order, in which NaN comes last.
#[derive(Debug, Clone)]
pub struct SortedNumber {
    nearest: f64,
    exact: Number,
}

impl SortedNumber {
    /// Returns the nearest double.
    pub fn nearest(&self) -> f64 {
        self.nearest
    }

    /// Tells apart the numbers that have one nearest double. `None` if it is not finite.
    fn digits(&self) -> Option<super::Decimal> {
        match self.exact {
            Number::Float(_) => Number::Double(self.nearest).to_decimal(),
            _ => self.exact.to_decimal(),
        }
    }
}

impl Ord for SortedNumber {
    fn cmp(&self, other: &Self) -> Ordering {
        self.nearest.total_cmp(&other.nearest).then_with(|| match (self.digits(), other.digits()) {
            (Some(a), Some(b)) => a.cmp(&b),
            // An infinity lies beyond the decimals that are too large for a double.
            (a, b) if self.nearest > 0.0 => a.is_none().cmp(&b.is_none()),
            (a, b) => a.is_some().cmp(&b.is_some()),
        })
    }
}

impl PartialOrd for SortedNumber {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for SortedNumber {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for SortedNumber {}
