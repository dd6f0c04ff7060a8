//! Decimal numbers of any size. The arithmetic is `dashu`'s, which allocates nothing for up to 38 digits.

use std::fmt;
use std::ops::{Add, Neg, Sub};

use dashu_float::round::mode::HalfEven;
use dashu_float::{Context, FBig, Repr};
use dashu_int::IBig;

/// The most digits that a product or a quotient may have when it is written out. Repeated squaring
/// would otherwise fill any memory.
pub const MOST_DIGITS: usize = 100_000;
/// A quotient keeps this many digits after the point, or after its leading zeros.
const QUOTIENT_DIGITS: usize = 20;
/// A product keeps this many, so that it is exact unless a long chain of products has led to it.
const PRODUCT_DIGITS: usize = 100;

/// An `xsd:decimal`. Sums, differences and comparisons are exact.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Decimal(FBig<HalfEven, 10>);

impl Decimal {
    /// Reads the lexical form of an `xsd:decimal`.
    pub fn parse(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        if fraction.starts_with(['+', '-']) {
            return None;
        }
        let significand = parse_integer(&[whole, fraction].concat())?;
        Some(Self::new(significand, -isize::try_from(fraction.len()).ok()?))
    }

    /// Returns the decimal with the fewest digits that reads back as this float, if that is finite.
    pub(super) fn from_float(value: impl fmt::Display) -> Option<Self> {
        Self::parse(&value.to_string())
    }

    fn new(significand: IBig, exponent: isize) -> Self {
        Self::exact(Repr::new(significand, exponent))
    }

    /// A precision of zero means that no later sum is rounded.
    fn exact(value: Repr<10>) -> Self {
        // `dashu` has a negative zero, which XSD's decimals lack.
        let value = if value.significand().is_zero() { Repr::zero() } else { value };
        Self(FBig::from_repr(value, Context::new(0)))
    }

    /// Returns whether it is zero.
    pub fn is_zero(&self) -> bool {
        self.0.repr().significand().is_zero()
    }

    /// Returns the nearest double.
    pub fn to_f64(&self) -> f64 {
        self.scientific().parse().unwrap_or(f64::NAN)
    }

    /// Returns the nearest float.
    pub fn to_f32(&self) -> f32 {
        self.scientific().parse().unwrap_or(f32::NAN)
    }

    fn scientific(&self) -> String {
        format!("{}e{}", self.0.repr().significand(), self.0.repr().exponent())
    }

    pub(super) fn truncated(&self) -> IBig {
        self.0.trunc().to_int().value()
    }

    pub(super) fn floor(&self) -> Self {
        Self::exact(self.0.floor().into_repr())
    }

    /// Halves go up, as in XPath.
    pub(super) fn round(&self) -> Self {
        (self + &Self::new(5.into(), -1)).floor()
    }

    /// `None` if the product has more than [`MOST_DIGITS`].
    pub(super) fn times(&self, other: &Self) -> Option<Self> {
        let context = Self::keeping(self.magnitude() + other.magnitude(), PRODUCT_DIGITS)?;
        Some(Self::exact(context.mul(self.0.repr(), other.0.repr()).ok()?.value().into_repr()))
    }

    /// `None` if the divisor is zero, or the quotient has more than [`MOST_DIGITS`].
    pub(super) fn divided_by(&self, other: &Self) -> Option<Self> {
        let context = Self::keeping(self.magnitude() - other.magnitude(), QUOTIENT_DIGITS)?;
        Some(Self::exact(context.div(self.0.repr(), other.0.repr()).ok()?.value().into_repr()))
    }

    /// The number of digits before the point, or minus the number of zeros after it.
    fn magnitude(&self) -> isize {
        self.0.repr().digits().cast_signed() + self.0.repr().exponent()
    }

    /// The precision that keeps all digits before the point of a result, and so many more.
    fn keeping(magnitude: isize, digits: usize) -> Option<Context<HalfEven>> {
        let whole_digits = usize::try_from(magnitude).unwrap_or(0);
        (magnitude.unsigned_abs() <= MOST_DIGITS).then(|| Context::new(whole_digits + digits))
    }
}

/// Reads an optional sign and some digits.
pub(super) fn parse_integer(text: &str) -> Option<IBig> {
    if let Ok(small) = text.parse::<i64>() {
        return Some(small.into());
    }
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    if digits.bytes().all(|byte| byte.is_ascii_digit()) { text.parse().ok() } else { None }
}

impl From<IBig> for Decimal {
    fn from(value: IBig) -> Self {
        Self::new(value, 0)
    }
}

impl Add for &Decimal {
    type Output = Decimal;

    fn add(self, other: Self) -> Decimal {
        Decimal::exact((&self.0 + &other.0).into_repr())
    }
}

impl Sub for &Decimal {
    type Output = Decimal;

    fn sub(self, other: Self) -> Decimal {
        Decimal::exact((&self.0 - &other.0).into_repr())
    }
}

impl Neg for &Decimal {
    type Output = Decimal;

    fn neg(self) -> Decimal {
        Decimal::exact((-&self.0).into_repr())
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0)
    }
}
