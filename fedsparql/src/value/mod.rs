//! What RDF terms stand for: numbers, dates, durations and texts, with their equality and order.
//!
//! ```
//! use fedsparql::value::Value;
//! use oxrdf::{LiteralRef, vocab::xsd};
//!
//! let year = Value::from(LiteralRef::new_typed_literal("1990", xsd::G_YEAR));
//! let day = Value::from(LiteralRef::new_typed_literal("1990-05-05", xsd::DATE));
//! assert_eq!(year.compare(&day), Ok(Some(std::cmp::Ordering::Less)));
//! ```

mod cast;
mod compare;
mod datatype;
mod decimal;
mod duration;
mod moment;
mod number;
mod sort_value;
mod term;
mod typed;

pub(crate) use cast::{cast, is_cast_target};
pub use compare::Incomparable;
pub use decimal::{Decimal, MOST_DIGITS};
pub use duration::{Duration, DurationKind};
pub use moment::{Moment, MomentKind};
pub use number::{ArithmeticError, Number};
pub use sort_value::{SortValue, SortedNumber};
pub(crate) use term::DIR_LANG_STRING;
pub use term::{Text, Value, Written, canonical_form};
pub use typed::Typed;
