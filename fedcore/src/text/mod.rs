//! Decoding of text files, and escaping of text for terminals.
//!
//! Every file that a person may have edited goes through [`decode`] or [`TextReader`], so that a
//! byte-order mark, UTF-16 or Windows line ends make no difference.
//!
//! ```
//! use fedcore::text::decode;
//!
//! assert_eq!(decode(b"\xFF\xFEA\0S\0K\0\r\0\n\0")?, "ASK\n");
//! assert_eq!(decode(b"# one\n# caf\xE9 noir").unwrap_err().position.to_string(), "2:6");
//! # Ok::<_, fedcore::text::TextError>(())
//! ```

mod encoding;
mod escape;
mod line_ends;
mod reader;
mod size;
#[cfg(test)]
mod tests;

pub use encoding::TextError;
pub use escape::escape_controls;
pub use fedsparql::Position;
pub use reader::{TextReader, decode};
pub use size::parse_size;
