//! Text as people save and type it, and as terminals show it.

mod decode;
mod escape;
#[cfg(feature = "compression")]
mod unpack;

pub use decode::{TextError, decode, utf8_reader};
pub use escape::{escape_controls, escape_markup, without_location};
pub use fedsparql::Position;
#[cfg(feature = "compression")]
pub use unpack::{ExpansionExceeded, Unpacked};

/// Parses a positive number of bytes, such as `4096`, `512K`, `64MiB` or `2 GB`. Units are powers of 1,024.
///
/// ```
/// use fedcore::text::parse_size;
///
/// assert_eq!((parse_size("2 MB"), parse_size("1,5M")), (Some(2 << 20), None));
/// ```
pub fn parse_size(text: &str) -> Option<usize> {
    parse_size::Config::new().with_binary().parse_size(text.trim()).ok()?.try_into().ok().filter(|bytes| *bytes > 0)
}
