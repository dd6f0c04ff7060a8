//! The flags of a regular expression.

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Flags {
    pub(super) dot_matches_all: bool,
    pub(super) is_multi_line: bool,
    pub(super) ignores_case: bool,
    pub(super) ignores_whitespace: bool,
    pub(super) is_literal: bool,
}

impl Flags {
    pub(super) fn set(&mut self, flag: char) -> Result<(), String> {
        let field = match flag {
            's' => &mut self.dot_matches_all,
            'm' => &mut self.is_multi_line,
            'i' => &mut self.ignores_case,
            'x' => &mut self.ignores_whitespace,
            'q' => &mut self.is_literal,
            _ => return Err(format!("{flag:?} is not one of the flags s, m, i, x and q")),
        };
        *field = true;
        Ok(())
    }
}
