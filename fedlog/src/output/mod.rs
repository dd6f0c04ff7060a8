//! What was found, for people and for programs.

mod dot;
mod json;
mod prefixes;
mod text;

use crate::{Bgp, Statistics};

/// The BGPs of a log, and how much of the log could be used. It displays as commented SPARQL.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Findings {
    /// The BGPs, in the order in which they are written.
    pub bgps: Vec<Bgp>,
    /// What became of the entries.
    pub statistics: Statistics,
}

impl Findings {
    /// Findings from a [`Tally`](crate::Tally)'s BGPs and an analyzer's statistics.
    pub fn new(bgps: Vec<Bgp>, statistics: Statistics) -> Self {
        Self { bgps, statistics }
    }
}

/// Escapes what a terminal would obey or what would reorder a line, as SPARQL does.
pub(crate) fn printable(text: &str) -> String {
    let mut printable = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            printable.push_str(&format!("\\u{:04X}", u32::from(character)));
        } else {
            printable.push(character);
        }
    }
    printable
}
