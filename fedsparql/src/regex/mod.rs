//! XPath's regular expressions and replacements.
//!
//! A pattern is translated into the syntax of `fancy-regex`, with every class and anchor spelt out
//! as XPath defines it. That crate matches in linear time unless the pattern has a back-reference or
//! a look-around, and it then stops at a limit. `regexml` reads XPath's syntax itself, but nothing
//! can stop its backtracking.
//!
//! Some things that XPath forbids are read as in Java, since queries for public services use them:
//! `\b`, `\B`, look-arounds, flags as in `(?i)`, `\uXXXX`, and a backslash before any punctuation.
//! For the same reason, REPLACE takes a pattern that can match the empty text.
//!
//! ```
//! use fedsparql::regex::Regex;
//!
//! assert!(Regex::shared(r"^[a-z-[aeiou]]{3,30}$", "i")?.is_match("Psst")?);
//! # Ok::<_, fedsparql::regex::RegexError>(())
//! ```

mod classes;
mod error;
mod flags;
mod matcher;
mod portable;
mod reader;
mod replacement;
mod translate;

pub use error::RegexError;
pub use matcher::Regex;
pub use portable::PortablePattern;
pub(crate) use replacement::Replacement;
