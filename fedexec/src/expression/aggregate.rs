//! The aggregate functions.

use std::cmp::Ordering;

use fedcore::value::{Number, SortValue, Value};
use oxrdf::{Literal, Term};
use spargebra::algebra::AggregateFunction;

use crate::error::{Error, Result};
use crate::rows::{TermDictionary, TermId, UNBOUND};

/// One aggregate of one group so far.
#[derive(Debug, Clone)]
pub(crate) enum Accumulator {
    Rows(i64),
    Count(i64),
    Sum(Number),
    Average(Number, i64),
    /// The least or the greatest value so far, as the ordering says.
    Extreme(TermId, Ordering),
    Sample(TermId),
    Concat {
        text: Option<String>,
        separator: String,
    },
    /// An argument was unbound or of the wrong type.
    Failed,
}

impl Accumulator {
    pub(crate) fn new(function: Option<&AggregateFunction>) -> Result<Self> {
        let zero = Number::from(0);
        Ok(match function {
            None => Self::Rows(0),
            Some(AggregateFunction::Count) => Self::Count(0),
            Some(AggregateFunction::Sum) => Self::Sum(zero),
            Some(AggregateFunction::Avg) => Self::Average(zero, 0),
            Some(AggregateFunction::Min) => Self::Extreme(UNBOUND, Ordering::Less),
            Some(AggregateFunction::Max) => Self::Extreme(UNBOUND, Ordering::Greater),
            Some(AggregateFunction::Sample) => Self::Sample(UNBOUND),
            Some(AggregateFunction::GroupConcat { separator }) => {
                Self::Concat { text: None, separator: separator.clone().unwrap_or_else(|| " ".into()) }
            }
            Some(AggregateFunction::Custom(name)) => {
                return Err(Error::Unusable(format!("{name} is no known aggregate")));
            }
        })
    }

    /// Takes one value, and says by how many bytes that made it grow.
    pub(crate) fn add(&mut self, id: TermId, terms: &TermDictionary) -> usize {
        let term = terms.get(id);
        let plus = |sum: &Number| Some(sum.plus(Value::of(term?).as_number()?));
        match self {
            Self::Rows(count) => *count += 1,
            Self::Count(count) => *count += i64::from(id != UNBOUND),
            Self::Sum(sum) => *self = plus(sum).map_or(Self::Failed, Self::Sum),
            Self::Average(sum, count) => *self = plus(sum).map_or(Self::Failed, |sum| Self::Average(sum, *count + 1)),
            Self::Extreme(..) if id == UNBOUND => *self = Self::Failed,
            Self::Extreme(best, wanted) => {
                if *best == UNBOUND || SortValue::of(term).cmp(&SortValue::of(terms.get(*best))) == *wanted {
                    *best = id;
                }
            }
            Self::Sample(sample) if *sample == UNBOUND => *sample = id,
            Self::Concat { text, separator } => match term.and_then(string) {
                Some(value) => {
                    let lead = if text.is_some() { separator.as_str() } else { "" };
                    text.get_or_insert_default().extend([lead, value]);
                    return lead.len() + value.len();
                }
                None => *self = Self::Failed,
            },
            Self::Sample(_) | Self::Failed => {}
        }
        0
    }

    pub(crate) fn finish(self, terms: &mut TermDictionary) -> Result<TermId> {
        let literal = match self {
            Self::Extreme(id, _) | Self::Sample(id) => return Ok(id),
            Self::Rows(count) | Self::Count(count) => Some(Literal::from(count)),
            Self::Sum(sum) | Self::Average(sum, 0) => Some(sum.into()),
            Self::Average(sum, count) => sum.divided_by(&count.into()).ok().map(Literal::from),
            Self::Concat { text, .. } => Some(Literal::from(text.unwrap_or_default())),
            Self::Failed => None,
        };
        terms.intern(literal.map(Into::into))
    }
}

/// As `STR` gives it.
fn string(term: &Term) -> Option<&str> {
    match term {
        Term::NamedNode(iri) => Some(iri.as_str()),
        Term::Literal(literal) => Some(literal.value()),
        _ => None,
    }
}
