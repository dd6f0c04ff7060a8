//! The third argument of REPLACE.

use fancy_regex::Captures;

/// The text that stands in for each match.
pub(crate) struct Replacement<'a>(Vec<Part<'a>>);

enum Part<'a> {
    Text(&'a str),
    Group(usize),
}

impl<'a> Replacement<'a> {
    /// Reads the replacement for a pattern with so many groups. `None` if it has a `$` without a
    /// number, or a backslash before anything but `$` and a backslash.
    pub(crate) fn parse(mut text: &'a str, groups: usize, flags: &str) -> Option<Self> {
        let mut parts = Vec::new();
        while let Some(special) = text.find(['$', '\\']).filter(|_| !flags.contains('q')) {
            parts.push(Part::Text(&text[..special]));
            let after = &text[special + 1..];
            let (part, length) = if text[special..].starts_with('$') {
                group_at_start(after, groups)?
            } else {
                (Part::Text(after.get(..1).filter(|escaped| ["$", "\\"].contains(escaped))?), 1)
            };
            parts.push(part);
            text = &after[length..];
        }
        parts.push(Part::Text(text));
        Some(Self(parts))
    }

    /// Returns the pieces of the text for one match. A group that has not matched is empty.
    pub(crate) fn pieces<'s>(&'s self, found: &'s Captures<'_, str>) -> impl Iterator<Item = &'s str> {
        self.0.iter().map(|part| match part {
            Part::Text(text) => text,
            Part::Group(number) => found.get(*number).map_or("", |group| group.as_str()),
        })
    }
}

/// The group whose number starts the text, and the length of that number. Digits that would name a
/// group beyond the last are plain text.
fn group_at_start(text: &str, groups: usize) -> Option<(Part<'static>, usize)> {
    let digits = text.bytes().take_while(u8::is_ascii_digit).map(|digit| usize::from(digit - b'0'));
    let numbers = digits.scan(0, |number, digit| {
        *number = *number * 10 + digit;
        (*number <= groups.max(9)).then_some(*number)
    });
    numbers.zip(1..).last().map(|(number, length)| (Part::Group(number), length))
}
