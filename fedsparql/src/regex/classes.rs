//! Sets of characters: single ones, escapes such as `\w`, and classes in brackets.

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::reader::PatternReader;
use crate::algebra::with_stack;

pub(super) const NO_CHARACTER: &str = r"[^\x{0}-\x{10FFFF}]";
/// The characters that may start an XML name.
const NAME_START: &str = concat!(
    r":A-Z_a-z\x{C0}-\x{D6}\x{D8}-\x{F6}\x{F8}-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}",
    r"\x{2070}-\x{218F}\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}\x{10000}-\x{EFFFF}"
);
/// The other characters of an XML name.
const NAME_REST: &str = r"\x{2D}.0-9\x{B7}\x{300}-\x{36F}\x{203F}\x{2040}";

/// What a backslash and the characters after it stand for.
enum Escaped {
    Character(char),
    /// A class in the target's syntax.
    Class(String),
}

impl PatternReader<'_> {
    /// A class that matches one character, in either case if the flags say so.
    pub(super) fn character(&self, character: char) -> String {
        self.range(character, character)
    }

    /// Only characters and ranges ignore case. `\p{Lu}` never matches a small letter.
    fn range(&self, first: char, last: char) -> String {
        let mut class = ClassUnicode::new([ClassUnicodeRange::new(first, last)]);
        if self.flags.ignores_case {
            class.case_fold_simple();
        }
        match class.ranges() {
            [only] if only.start() == only.end() => written(first),
            ranges => {
                format!("[{}]", ranges.iter().map(|own| written_range(own.start(), own.end())).collect::<String>())
            }
        }
    }

    /// Reads what follows a backslash.
    pub(super) fn escape(&mut self) -> Result<String, String> {
        Ok(match self.escaped()? {
            Escaped::Character(character) => self.character(character),
            Escaped::Class(class) => class,
        })
    }

    fn escaped(&mut self) -> Result<Escaped, String> {
        let letter = self.next().ok_or("it ends in a backslash")?;
        let class = match letter {
            'n' => return Ok(Escaped::Character('\n')),
            'r' => return Ok(Escaped::Character('\r')),
            't' => return Ok(Escaped::Character('\t')),
            'u' => return self.code_point().map(Escaped::Character),
            's' | 'S' => r"[\x{20}\t\n\r]".to_owned(),
            'd' | 'D' => r"[\p{Nd}]".to_owned(),
            'w' | 'W' => r"[^\p{P}\p{Z}\p{C}]".to_owned(),
            'i' | 'I' => format!("[{NAME_START}]"),
            'c' | 'C' => format!("[{NAME_START}{NAME_REST}]"),
            'p' | 'P' => self.property()?,
            _ if !letter.is_alphanumeric() => return Ok(Escaped::Character(letter)),
            _ => return Err(format!("\\{letter} is no escape")),
        };
        Ok(Escaped::Class(if letter.is_uppercase() { format!("[^{class}]") } else { class }))
    }

    fn code_point(&mut self) -> Result<char, String> {
        let digits: Option<String> = (0..4).map(|_| self.next_if(|next| next.is_ascii_hexdigit())).collect();
        let character = digits.and_then(|digits| char::from_u32(u32::from_str_radix(&digits, 16).ok()?));
        character.ok_or_else(|| r"\u needs the four digits of a character".to_owned())
    }

    /// Reads `{Lu}` or `{IsGreek}`.
    fn property(&mut self) -> Result<String, String> {
        let is_open = self.skip("{");
        let name = self.take_while(|next| next.is_ascii_alphanumeric() || next == '-' || next == '_');
        if !is_open || !self.skip("}") {
            return Err(r"\p needs a name in braces".to_owned());
        }
        if let Some(block) = name.strip_prefix("Is").and_then(block) {
            return Ok(block);
        }
        let class = format!(r"[\p{{{name}}}]");
        regex_syntax::parse(&class).map(|_| class).map_err(|_| format!("{name} is no category or block of Unicode"))
    }

    /// Reads a class whose opening bracket has been read.
    pub(super) fn class(&mut self) -> Result<String, String> {
        let was_in_class = std::mem::replace(&mut self.is_in_class, true);
        let mut class = String::from(if self.skip("^") { "[^" } else { "[" });
        loop {
            class += &self.class_part()?;
            if self.skip("-[") {
                class = format!("[{class}]--{}", with_stack(|| self.class())?);
                break;
            }
            if self.starts_with("]") {
                break;
            }
        }
        if !self.skip("]") {
            return Err("a subtraction must end its class".to_owned());
        }
        self.is_in_class = was_in_class;
        Ok(class + "]")
    }

    /// Reads a character, a range or an escape.
    fn class_part(&mut self) -> Result<String, String> {
        let first = match self.class_character()? {
            Escaped::Character(first) => first,
            Escaped::Class(class) => return Ok(class),
        };
        let ends_here = ["-]", "-[", "--["].iter().any(|end| self.starts_with(end));
        if ends_here || !self.skip("-") {
            return Ok(self.character(first));
        }
        match self.class_character()? {
            Escaped::Character(last) if first <= last => Ok(self.range(first, last)),
            _ => Err(format!("the range from {first:?} does not end in a later character")),
        }
    }

    fn class_character(&mut self) -> Result<Escaped, String> {
        match self.next().ok_or("a [ is never closed")? {
            '\\' => self.escaped(),
            bracket @ ('[' | ']') => Err(format!("a {bracket} in a class needs a backslash before it")),
            character => Ok(Escaped::Character(character)),
        }
    }
}

fn written(character: char) -> String {
    if character.is_ascii_alphanumeric() { character.into() } else { format!(r"\x{{{:X}}}", u32::from(character)) }
}

fn written_range(first: char, last: char) -> String {
    format!("{}-{}", written(first), written(last))
}

/// The class of a Unicode block, by the name that XML Schema gives it.
fn block(name: &str) -> Option<String> {
    // Unicode has renamed some blocks since, and those of surrogates hold no character.
    let name = match name {
        "Greek" => "GreekandCoptic",
        "CombiningMarksforSymbols" => "CombiningDiacriticalMarksforSymbols",
        "PrivateUse" => return Some(r"[\x{E000}-\x{F8FF}\x{F0000}-\x{10FFFF}]".to_owned()),
        "HighSurrogates" | "HighPrivateUseSurrogates" | "LowSurrogates" => return Some(NO_CHARACTER.to_owned()),
        _ => name,
    };
    // Each block starts at a multiple of 16.
    let mut blocks = ('\0'..=char::MAX).step_by(16).filter_map(unicode_blocks::find_unicode_block);
    let found = blocks.find(|block| block.name().chars().filter(|letter| *letter != ' ').eq(name.chars()))?;
    Some(format!("[{}]", written_range(char::from_u32(found.start())?, char::from_u32(found.end())?)))
}
