//! The order of terms.

use std::cmp::Ordering;

use oxrdf::Term;
use oxsdatatypes::{DateTime, Decimal, Double, TimezoneOffset};
use spareval::ExpressionTerm;

/// A term's place in ORDER BY, MIN and MAX.
///
/// SPARQL leaves open how literals of different kinds compare, and some dates without a time zone.
/// Sorting needs a total order, so kinds are ranked, and such dates are taken as UTC.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SortValue<'a> {
    Unbound,
    BlankNode(&'a str),
    Iri(&'a str),
    /// The nearest double, and the difference between a decimal and that double.
    Number(Real, Decimal),
    /// Seconds from a fixed instant.
    Instant(Decimal),
    /// Months and seconds.
    Duration(i64, Decimal),
    /// The text, the datatype and the language.
    Text(&'a str, &'a str, Option<&'a str>),
}

impl<'a> SortValue<'a> {
    pub(crate) fn of(term: Option<&'a Term>) -> Self {
        let literal = match term {
            Some(Term::BlankNode(node)) => return Self::BlankNode(node.as_str()),
            Some(Term::NamedNode(iri)) => return Self::Iri(iri.as_str()),
            Some(Term::Literal(literal)) => literal,
            _ => return Self::Unbound,
        };
        let text = |value| Self::Text(value, literal.datatype().as_str(), literal.language());
        if literal.language().is_some() || literal.datatype() == oxrdf::vocab::xsd::STRING {
            return text(literal.value());
        }
        let by_value = match ExpressionTerm::from(Term::from(literal.clone())) {
            ExpressionTerm::BooleanLiteral(value) => Some(text(if value.into() { "true" } else { "false" })),
            ExpressionTerm::IntegerLiteral(value) => Some(Self::decimal(value.into())),
            ExpressionTerm::DecimalLiteral(value) => Some(Self::decimal(value)),
            ExpressionTerm::FloatLiteral(value) => Some(Self::double(value.into())),
            ExpressionTerm::DoubleLiteral(value) => Some(Self::double(value)),
            ExpressionTerm::DateTimeLiteral(value) => Self::instant(value),
            ExpressionTerm::DateLiteral(value) => DateTime::try_from(value).ok().and_then(Self::instant),
            ExpressionTerm::TimeLiteral(value) => format!("2000-01-01T{value}").parse().ok().and_then(Self::instant),
            ExpressionTerm::DayTimeDurationLiteral(value) => Some(Self::Duration(0, value.as_seconds())),
            ExpressionTerm::YearMonthDurationLiteral(value) => {
                Some(Self::Duration(value.years() * 12 + value.months(), Decimal::default()))
            }
            _ => None,
        };
        by_value.unwrap_or_else(|| text(literal.value()))
    }

    fn decimal(value: Decimal) -> Self {
        let nearest = Double::from(value);
        let rest = Decimal::try_from(nearest).ok().and_then(|rounded| value.checked_sub(rounded));
        Self::Number(Real(nearest.into()), rest.unwrap_or_default())
    }

    fn double(value: Double) -> Self {
        // Adding zero makes -0 equal to 0.
        Self::Number(Real(f64::from(value) + 0.0), Decimal::default())
    }

    fn instant(value: DateTime) -> Option<Self> {
        let epoch: DateTime = "2000-01-01T00:00:00Z".parse().ok()?;
        Some(Self::Instant(value.adjust(Some(TimezoneOffset::UTC))?.checked_sub(epoch)?.as_seconds()))
    }
}

/// A double with a total order.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Real(pub(super) f64);

impl Ord for Real {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Real {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Real {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Real {}
