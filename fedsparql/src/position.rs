//! Positions in a text.

use std::fmt;

/// A position in a text. It prints as `LINE:COLUMN`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
}

impl Position {
    /// The position of the first character.
    pub const START: Self = Self { line: 1, column: 1 };

    /// Returns the position of the byte at `offset`, or the end of the text if it is shorter.
    pub fn of(text: &str, offset: usize) -> Self {
        Self::START.after(&text.as_bytes()[..text.floor_char_boundary(offset)])
    }

    /// Returns the position that is reached by reading these UTF-8 bytes from here.
    #[must_use]
    pub fn after(self, utf8: &[u8]) -> Self {
        let last_line = utf8.rsplit(|byte| *byte == b'\n').next().unwrap_or_default();
        let characters = last_line.iter().filter(|byte| **byte & 0xC0 != 0x80).count();
        match utf8.iter().filter(|byte| **byte == b'\n').count() {
            0 => Self { line: self.line, column: self.column + characters },
            lines => Self { line: self.line + lines, column: 1 + characters },
        }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.line, self.column)
    }
}
