//! A pattern that other libraries read alike.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look};

use super::translate::{Repeats, translate};

/// Servers refuse or mishandle a pattern that unrolls to many more characters.
const MOST_POSITIONS: usize = 500;
/// A class with up to so many characters beyond ASCII is written as alternatives.
const MOST_LISTED: usize = 16;
/// A library that matches bytes sees up to so many in a character.
const BYTES_PER_CHARACTER: u32 = 4;

/// A pattern without flags for the libraries of Java, Rust, PCRE and RE2, whether they match bytes or
/// characters. It matches at least the texts that the XPath pattern does.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PortablePattern {
    /// The pattern.
    pub text: String,
    /// Whether it matches no other texts.
    pub is_exact: bool,
}

impl PortablePattern {
    /// Returns `None` if the pattern is large, has a back-reference or a look-around, or cannot be read.
    pub fn of(pattern: &str, flags: &str) -> Option<Self> {
        let translated =
            translate(pattern, flags, Repeats::Unrolled).ok().filter(|own| own.positions <= MOST_POSITIONS)?;
        let mut portable = Self { text: String::new(), is_exact: true };
        portable.write(&regex_syntax::parse(&translated.text).ok()?);
        Some(portable)
    }

    fn write(&mut self, part: &Hir) {
        match part.kind() {
            HirKind::Empty => {}
            HirKind::Literal(bytes) => String::from_utf8_lossy(&bytes.0).chars().for_each(|own| self.character(own)),
            HirKind::Class(class) => self.repeated_class(class, 1, Some(1)),
            HirKind::Look(Look::Start) => self.text.push('^'),
            HirKind::Look(Look::End) => self.text.push_str(r"\z"),
            // Libraries differ on what a word is.
            HirKind::Look(_) => self.is_exact = false,
            HirKind::Repetition(repetition) => match repetition.sub.kind() {
                HirKind::Class(class) => self.repeated_class(class, repetition.min, repetition.max),
                _ => {
                    self.alternatives([&*repetition.sub], Self::write);
                    self.quantifier(repetition.min, repetition.max);
                }
            },
            HirKind::Capture(group) => self.write(&group.sub),
            HirKind::Concat(parts) => parts.iter().for_each(|part| self.write(part)),
            HirKind::Alternation(parts) => self.alternatives(parts, Self::write),
        }
    }

    fn alternatives<T>(&mut self, parts: impl IntoIterator<Item = T>, write: impl Fn(&mut Self, T)) {
        self.text.push('(');
        for (index, part) in parts.into_iter().enumerate() {
            self.text.push_str(if index > 0 { "|" } else { "" });
            write(self, part);
        }
        self.text.push(')');
    }

    fn character(&mut self, character: char) {
        if character.is_ascii() && !character.is_ascii_alphanumeric() && character != ' ' {
            self.text += &format!(r"\x{:02X}", u32::from(character));
        } else {
            self.text.push(character);
        }
    }

    fn repeated_class(&mut self, class: &Class, least: u32, most: Option<u32>) {
        let class = match class {
            Class::Unicode(class) => class.clone(),
            Class::Bytes(class) => class.to_unicode_class().unwrap_or_else(ClassUnicode::empty),
        };
        let all_ascii = ClassUnicode::new([ClassUnicodeRange::new('\0', '\x7F')]);
        let mut ascii = class.clone();
        ascii.intersect(&all_ascii);
        let others = class.iter().flat_map(|range| range.start()..=range.end()).filter(|own| !own.is_ascii());
        let others: Vec<char> = others.take(MOST_LISTED + 1).collect();
        if others.is_empty() && !ascii.ranges().is_empty() {
            self.bracket("[", &ascii);
        } else if (1..=MOST_LISTED).contains(&others.len()) {
            let listed = (!ascii.ranges().is_empty()).then_some(None).into_iter().chain(others.into_iter().map(Some));
            self.alternatives(listed, |this, other| match other {
                Some(other) => this.character(other),
                None => this.bracket("[", &ascii),
            });
        } else {
            // All that lies beyond ASCII is let through, a byte at a time if the library wants.
            let mut lacking = class;
            lacking.negate();
            self.is_exact &= lacking.is_ascii() && least <= 1 && most.is_none();
            lacking.intersect(&all_ascii);
            if lacking.ranges().is_empty() {
                self.text.push_str(r"[\s\S]")
            } else {
                self.bracket("[^", &lacking)
            }
            return self.quantifier(least, most.map(|most| most * BYTES_PER_CHARACTER));
        }
        self.quantifier(least, most);
    }

    fn bracket(&mut self, opening: &str, class: &ClassUnicode) {
        self.text.push_str(opening);
        for range in class.iter() {
            self.character(range.start());
            if range.end() > range.start() {
                self.text.push('-');
                self.character(range.end());
            }
        }
        self.text.push(']');
    }

    fn quantifier(&mut self, least: u32, most: Option<u32>) {
        self.text += &match (least, most) {
            (1, Some(1)) => String::new(),
            (_, Some(most)) => format!("{{{least},{most}}}"),
            (_, None) => format!("{{{least},}}"),
        };
    }
}
