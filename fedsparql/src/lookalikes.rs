//! Characters that web pages and word processors put in place of SPARQL's own.

use super::tokens::{Token, TokenKind};

/// Each character, its name, and the character that was likely meant.
const LOOKALIKES: [(char, &str, char); 16] = [
    ('\u{a0}', "NO-BREAK SPACE", ' '),
    ('\u{2002}', "EN SPACE", ' '),
    ('\u{2003}', "EM SPACE", ' '),
    ('\u{2007}', "FIGURE SPACE", ' '),
    ('\u{2009}', "THIN SPACE", ' '),
    ('\u{200b}', "ZERO WIDTH SPACE", ' '),
    ('\u{200e}', "LEFT-TO-RIGHT MARK", ' '),
    ('\u{202f}', "NARROW NO-BREAK SPACE", ' '),
    ('\u{3000}', "IDEOGRAPHIC SPACE", ' '),
    ('\u{2018}', "LEFT SINGLE QUOTATION MARK", '\''),
    ('\u{2019}', "RIGHT SINGLE QUOTATION MARK", '\''),
    ('\u{201c}', "LEFT DOUBLE QUOTATION MARK", '"'),
    ('\u{201d}', "RIGHT DOUBLE QUOTATION MARK", '"'),
    ('\u{201e}', "DOUBLE LOW-9 QUOTATION MARK", '"'),
    ('\u{2013}', "EN DASH", '-'),
    ('\u{2212}', "MINUS SIGN", '-'),
];

/// One such character in a query.
pub(super) struct Lookalike {
    pub(super) offset: usize,
    pub(super) character: char,
    name: &'static str,
    meant: char,
}

impl Lookalike {
    /// Those in a token. Strings and IRIs may hold any character, so they have none.
    pub(super) fn all_in(token: Token<'_>) -> impl Iterator<Item = Self> {
        let is_free_text = token.kind == TokenKind::Literal || token.text.starts_with('<');
        let characters = token.text.char_indices().filter(move |(_, found)| !is_free_text && !found.is_ascii());
        characters.filter_map(move |(at, found)| {
            let &(character, name, meant) = LOOKALIKES.iter().find(|(character, ..)| *character == found)?;
            Some(Self { offset: token.start + at, character, name, meant })
        })
    }

    pub(super) fn is_space(&self) -> bool {
        self.meant == ' '
    }

    pub(super) fn message(&self) -> String {
        let advice = if self.is_space() { "a space".to_owned() } else { format!("`{}`", self.meant) };
        format!("unexpected U+{:04X} {}; write {advice}", u32::from(self.character), self.name)
    }
}
