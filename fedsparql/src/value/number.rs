//! The four numeric types, and the promotion of one to another.

use std::cmp::Ordering;
use std::fmt;
use std::ops::RangeBounds;

use dashu_int::IBig;
use dashu_int::ops::{BitTest, UnsignedAbs};
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNodeRef};

use super::datatype::integer_range;
use super::decimal::{Decimal, MOST_DIGITS, parse_integer};

/// A number. Integers and decimals have any size.
#[derive(Debug, Clone)]
pub enum Number {
    /// An `xsd:integer`, or a value of a type that is derived from it.
    Integer(IBig),
    /// An `xsd:decimal`.
    Decimal(Decimal),
    /// An `xsd:float`.
    Float(f32),
    /// An `xsd:double`.
    Double(f64),
}

/// Why a product or a quotient has no value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ArithmeticError {
    /// An integer or a decimal was divided by zero.
    DivisionByZero,
    /// The result would have more than [`MOST_DIGITS`].
    TooManyDigits,
}

/// Two numbers in the wider of their types.
enum Promoted<'a> {
    Integers(&'a IBig, &'a IBig),
    Decimals(Decimal, Decimal),
    Floats(f32, f32),
    Doubles(f64, f64),
}

impl Number {
    /// Reads a literal of the XSD type with this local name. `None` if that is no numeric type, or
    /// the text is no value of it.
    pub(super) fn parse(text: &str, datatype: &str) -> Option<Self> {
        match datatype {
            "decimal" => Decimal::parse(text).map(Self::Decimal),
            "double" => float_text(text)?.parse().ok().map(Self::Double),
            "float" => float_text(text)?.parse().ok().map(Self::Float),
            _ => {
                let range = integer_range(datatype)?;
                let value = parse_integer(text)?;
                let beyond = if value < IBig::ZERO { i128::MIN } else { i128::MAX };
                range.contains(&i128::try_from(&value).unwrap_or(beyond)).then_some(Self::Integer(value))
            }
        }
    }

    /// Returns the datatype of its canonical literal.
    pub fn datatype(&self) -> NamedNodeRef<'static> {
        match self {
            Self::Integer(_) => xsd::INTEGER,
            Self::Decimal(_) => xsd::DECIMAL,
            Self::Float(_) => xsd::FLOAT,
            Self::Double(_) => xsd::DOUBLE,
        }
    }

    /// Returns the nearest double.
    pub fn to_f64(&self) -> f64 {
        match self {
            Self::Integer(value) => value.to_f64().value(),
            Self::Decimal(value) => value.to_f64(),
            Self::Float(value) => f64::from(*value),
            Self::Double(value) => *value,
        }
    }

    /// Returns the nearest float.
    pub fn to_f32(&self) -> f32 {
        match self {
            Self::Integer(value) => value.to_f32().value(),
            Self::Decimal(value) => value.to_f32(),
            Self::Float(value) => *value,
            Self::Double(value) => *value as f32,
        }
    }

    /// Returns it as a decimal. `None` if it is infinite or NaN.
    pub fn to_decimal(&self) -> Option<Decimal> {
        match self {
            Self::Integer(value) => Some(value.clone().into()),
            Self::Decimal(value) => Some(value.clone()),
            Self::Float(value) => Decimal::from_float(value),
            Self::Double(value) => Decimal::from_float(value),
        }
    }

    /// Returns its effective boolean value: whether it is neither zero nor NaN.
    pub fn is_true(&self) -> bool {
        self.compare(&0.into()).is_some_and(Ordering::is_ne)
    }

    /// Compares two numbers as `<` and `=` do. `None` if one is NaN.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        match self.promoted(other) {
            Promoted::Integers(a, b) => Some(a.cmp(b)),
            Promoted::Decimals(a, b) => Some(a.cmp(&b)),
            Promoted::Floats(a, b) => a.partial_cmp(&b),
            Promoted::Doubles(a, b) => a.partial_cmp(&b),
        }
    }

    /// Returns the sum.
    #[must_use]
    pub fn plus(&self, other: &Self) -> Self {
        match self.promoted(other) {
            Promoted::Integers(a, b) => Self::Integer(a + b),
            Promoted::Decimals(a, b) => Self::Decimal(&a + &b),
            Promoted::Floats(a, b) => Self::Float(a + b),
            Promoted::Doubles(a, b) => Self::Double(a + b),
        }
    }

    /// Returns the difference.
    #[must_use]
    pub fn minus(&self, other: &Self) -> Self {
        match self.promoted(other) {
            Promoted::Integers(a, b) => Self::Integer(a - b),
            Promoted::Decimals(a, b) => Self::Decimal(&a - &b),
            Promoted::Floats(a, b) => Self::Float(a - b),
            Promoted::Doubles(a, b) => Self::Double(a - b),
        }
    }

    /// Returns the product. That of two decimals is rounded after 100 places.
    ///
    /// # Errors
    ///
    /// Fails if it has too many digits.
    pub fn times(&self, other: &Self) -> Result<Self, ArithmeticError> {
        let digits = |value: &IBig| value.unsigned_abs().bit_len() as f64 * std::f64::consts::LOG10_2;
        match self.promoted(other) {
            Promoted::Integers(a, b) if digits(a) + digits(b) > MOST_DIGITS as f64 => None,
            Promoted::Integers(a, b) => Some(Self::Integer(a * b)),
            Promoted::Decimals(a, b) => a.times(&b).map(Self::Decimal),
            Promoted::Floats(a, b) => Some(Self::Float(a * b)),
            Promoted::Doubles(a, b) => Some(Self::Double(a * b)),
        }
        .ok_or(ArithmeticError::TooManyDigits)
    }

    /// Returns the quotient. That of integers or decimals is a decimal of at least 20 digits.
    ///
    /// # Errors
    ///
    /// Fails if it has too many digits, or an integer or a decimal is divided by zero.
    pub fn divided_by(&self, other: &Self) -> Result<Self, ArithmeticError> {
        let (dividend, divisor) = match self.promoted(other) {
            Promoted::Integers(a, b) => (a.clone().into(), b.clone().into()),
            Promoted::Decimals(a, b) => (a, b),
            Promoted::Floats(a, b) => return Ok(Self::Float(a / b)),
            Promoted::Doubles(a, b) => return Ok(Self::Double(a / b)),
        };
        if divisor.is_zero() {
            return Err(ArithmeticError::DivisionByZero);
        }
        dividend.divided_by(&divisor).map(Self::Decimal).ok_or(ArithmeticError::TooManyDigits)
    }

    /// Returns it with the other sign.
    #[must_use]
    pub fn negated(&self) -> Self {
        match self {
            Self::Integer(value) => Self::Integer(-value),
            Self::Decimal(value) => Self::Decimal(-value),
            Self::Float(value) => Self::Float(-value),
            Self::Double(value) => Self::Double(-value),
        }
    }

    /// Returns its absolute value.
    #[must_use]
    pub fn abs(&self) -> Self {
        if self.to_f64().is_sign_negative() { self.negated() } else { self.clone() }
    }

    /// Returns the greatest whole number that is not greater.
    #[must_use]
    pub fn floor(&self) -> Self {
        self.to_whole(Decimal::floor, f64::floor)
    }

    /// Returns the least whole number that is not less.
    #[must_use]
    pub fn ceil(&self) -> Self {
        self.negated().floor().negated()
    }

    /// Returns the nearest whole number. Halves go towards positive infinity.
    #[must_use]
    pub fn round(&self) -> Self {
        self.to_whole(Decimal::round, |value| {
            let rounded = if value - value.floor() >= 0.5 { value.ceil() } else { value.floor() };
            rounded.copysign(value)
        })
    }

    fn to_whole(&self, of_decimal: fn(&Decimal) -> Decimal, of_double: fn(f64) -> f64) -> Self {
        match self {
            Self::Integer(_) => self.clone(),
            Self::Decimal(value) => Self::Decimal(of_decimal(value)),
            Self::Float(value) => Self::Float(of_double(f64::from(*value)) as f32),
            Self::Double(value) => Self::Double(of_double(*value)),
        }
    }

    fn promoted<'a>(&'a self, other: &'a Self) -> Promoted<'a> {
        match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => Promoted::Integers(a, b),
            (Self::Double(_), _) | (_, Self::Double(_)) => Promoted::Doubles(self.to_f64(), other.to_f64()),
            (Self::Float(_), _) | (_, Self::Float(_)) => Promoted::Floats(self.to_f32(), other.to_f32()),
            (Self::Integer(a), Self::Decimal(b)) => Promoted::Decimals(a.clone().into(), b.clone()),
            (Self::Decimal(a), Self::Integer(b)) => Promoted::Decimals(a.clone(), b.clone().into()),
            (Self::Decimal(a), Self::Decimal(b)) => Promoted::Decimals(a.clone(), b.clone()),
        }
    }
}

/// Rust also reads `infinity` and `nan`, which XSD does not.
fn float_text(text: &str) -> Option<&str> {
    let is_numeral = text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte));
    (is_numeral || matches!(text, "INF" | "+INF" | "-INF" | "NaN")).then_some(text)
}

impl From<i64> for Number {
    fn from(value: i64) -> Self {
        Self::Integer(value.into())
    }
}

impl From<Number> for Literal {
    fn from(number: Number) -> Self {
        Self::new_typed_literal(number.to_string(), number.datatype())
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(value) => value.fmt(f),
            Self::Decimal(value) => value.fmt(f),
            Self::Float(value) => oxsdatatypes::Float::from(*value).fmt(f),
            Self::Double(value) => oxsdatatypes::Double::from(*value).fmt(f),
        }
    }
}
