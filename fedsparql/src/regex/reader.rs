//! The characters of a pattern, one after another.

use super::flags::Flags;

pub(super) struct PatternReader<'a> {
    rest: &'a str,
    pub(super) flags: Flags,
    /// Whitespace counts inside a character class, whatever the flags say.
    pub(super) is_in_class: bool,
}

impl<'a> PatternReader<'a> {
    pub(super) fn new(pattern: &'a str, flags: Flags) -> Self {
        Self { rest: pattern, flags, is_in_class: false }
    }

    pub(super) fn peek(&mut self) -> Option<char> {
        if self.flags.ignores_whitespace && !self.is_in_class {
            self.rest = self.rest.trim_start_matches([' ', '\t', '\n', '\r']);
        }
        self.rest.chars().next()
    }

    pub(super) fn next_if(&mut self, is_wanted: impl FnOnce(char) -> bool) -> Option<char> {
        let next = self.peek().filter(|next| is_wanted(*next))?;
        self.rest = &self.rest[next.len_utf8()..];
        Some(next)
    }

    pub(super) fn next(&mut self) -> Option<char> {
        self.next_if(|_| true)
    }

    pub(super) fn take_while(&mut self, is_wanted: impl Fn(char) -> bool) -> String {
        std::iter::from_fn(|| self.next_if(&is_wanted)).collect()
    }

    pub(super) fn starts_with(&mut self, text: &str) -> bool {
        self.peek().is_some() && self.rest.starts_with(text)
    }

    /// Reads this text if it comes next.
    pub(super) fn skip(&mut self, text: &str) -> bool {
        let is_next = self.starts_with(text);
        if is_next {
            self.rest = &self.rest[text.len()..];
        }
        is_next
    }
}
