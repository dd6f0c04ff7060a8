//! The value of a cell, in the natural form that R2RML gives it.

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use oxrdf::NamedNodeRef;
use oxrdf::vocab::xsd;

/// Below this, a float holds every integer.
const EXACT_INTEGERS: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// A cell that is neither empty nor NULL.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Cell {
    pub(crate) text: String,
    pub(crate) datatype: NamedNodeRef<'static>,
}

/// The cells of one row, by their columns.
pub(crate) type Cells = [Option<Cell>];

impl Cell {
    /// `None` for an empty text.
    pub(crate) fn new(text: impl ToString, datatype: NamedNodeRef<'static>) -> Option<Self> {
        Some(Self { text: text.to_string(), datatype }).filter(|cell| !cell.text.is_empty())
    }

    /// A floating-point number in XSD's canonical form, such as `1.0E3`.
    pub(crate) fn double(number: impl std::fmt::UpperExp) -> Option<Self> {
        let text = format!("{number:E}");
        let text = match text.split_once('E') {
            Some((mantissa, exponent)) if !mantissa.contains('.') => format!("{mantissa}.0E{exponent}"),
            _ => text.replace("inf", "INF"),
        };
        Self::new(text, xsd::DOUBLE)
    }

    /// A decimal in its canonical form, so that `1.50` and `1.5` are one term.
    pub(crate) fn decimal(digits: &str) -> Option<Self> {
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let fraction = Some(fraction.trim_end_matches('0')).filter(|rest| !rest.is_empty()).unwrap_or("0");
        Self::new(format!("{whole}.{fraction}"), xsd::DECIMAL)
    }

    /// Writes a float without an exponent, and a midnight as its date. Data frames store integers as floats if some
    /// are missing, and dates as midnights.
    pub(crate) fn plain_text(&self) -> Option<String> {
        if self.datatype == xsd::DOUBLE {
            let number = self.text.parse::<f64>().ok().filter(|number| number.abs() < EXACT_INTEGERS)?;
            return Some(number.to_string());
        }
        self.text.strip_suffix("T00:00:00").filter(|_| self.datatype == xsd::DATE_TIME).map(str::to_owned)
    }

    pub(crate) fn bytes(bytes: &[u8]) -> Option<Self> {
        Self::new(bytes.iter().map(|byte| format!("{byte:02X}")).collect::<String>(), xsd::HEX_BINARY)
    }
}

/// A keyed hash that is wide enough to stand for a value in a set.
pub(crate) fn fingerprint(value: impl std::hash::Hash) -> u128 {
    static KEYS: LazyLock<[RandomState; 2]> = LazyLock::new(Default::default);
    u128::from(KEYS[0].hash_one(&value)) << 64 | u128::from(KEYS[1].hash_one(&value))
}
