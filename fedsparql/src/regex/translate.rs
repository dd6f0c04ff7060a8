//! From XPath's syntax to that of `fancy-regex`.

use super::classes::NO_CHARACTER;
use super::flags::Flags;
use super::reader::PatternReader;

/// The engines recurse over groups.
const DEEPEST_NESTING: usize = 30;
const LONGEST_PATTERN: usize = 100_000;
/// Each class such as `\w` holds hundreds of ranges, and takes a millisecond to compile.
const MOST_CATEGORIES: usize = 1500;

/// How `{n,m}` is compiled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Repeats {
    /// As so many copies, which are matched in linear time.
    Unrolled,
    /// As a loop of the backtracking engine, which takes no more memory than one copy.
    Counted,
}

/// A part of a pattern in the target's syntax.
#[derive(Default)]
pub(super) struct Translated {
    pub(super) text: String,
    /// The characters that it matches, with its repeats unrolled. A search tries at most so many at each place.
    pub(super) positions: usize,
}

impl Translated {
    fn single(text: impl Into<String>) -> Self {
        Self { text: text.into(), positions: 1 }
    }

    fn push(&mut self, next: &Self) {
        self.text += &next.text;
        self.positions = self.positions.saturating_add(next.positions);
    }
}

/// The error is the reason why the pattern cannot be read.
pub(super) fn translate(pattern: &str, flag_letters: &str, repeats: Repeats) -> Result<Translated, String> {
    if pattern.len() > LONGEST_PATTERN {
        return Err(format!("it is longer than {LONGEST_PATTERN} bytes"));
    }
    let mut flags = Flags::default();
    flag_letters.chars().try_for_each(|flag| flags.set(flag))?;
    let reader = PatternReader::new(pattern, flags);
    if flags.is_literal {
        let text = pattern.chars().map(|character| reader.character(character)).collect();
        return Ok(Translated { text, positions: pattern.len() });
    }
    let mut translator = Translator { reader, repeats, is_closed: Vec::new(), depth: 0 };
    let translated = translator.alternatives()?;
    if translator.reader.peek().is_some() {
        return Err("a ) closes no group".to_owned());
    }
    if translated.text.matches(r"\p{").count() > MOST_CATEGORIES {
        return Err(r"it has too many classes such as \w".to_owned());
    }
    Ok(translated)
}

struct Translator<'a> {
    reader: PatternReader<'a>,
    repeats: Repeats,
    /// For each capturing group so far, whether its end has been read.
    is_closed: Vec<bool>,
    depth: usize,
}

impl Translator<'_> {
    /// Reads up to the end of the pattern, or of the enclosing group.
    fn alternatives(&mut self) -> Result<Translated, String> {
        let mut all = Translated::default();
        while let Some(next) = self.reader.next_if(|next| next != ')') {
            if next == '|' {
                all.text.push('|');
                continue;
            }
            let atom = self.atom(next)?;
            all.push(&self.repeated(atom)?);
        }
        Ok(all)
    }

    fn atom(&mut self, first: char) -> Result<Translated, String> {
        let flags = self.reader.flags;
        Ok(Translated::single(match first {
            '(' => return self.group(),
            '[' => self.reader.class()?,
            '\\' => self.escape()?,
            '.' if flags.dot_matches_all => "(?s:.)".to_owned(),
            '.' => r"[^\n\r]".to_owned(),
            // No line starts or ends after a line break at the very end.
            '^' if flags.is_multi_line => r"(?:\A|(?m:^)(?!\z))".to_owned(),
            '$' if flags.is_multi_line => r"(?:(?=\n)|\z(?<!\n))".to_owned(),
            '^' => r"\A".to_owned(),
            '$' => r"\z".to_owned(),
            '*' | '+' | '?' | '{' => return Err(format!("a {first} has nothing to repeat")),
            _ => self.reader.character(first),
        }))
    }

    fn escape(&mut self) -> Result<String, String> {
        if let Some(boundary) = self.reader.next_if(|next| matches!(next, 'b' | 'B')) {
            return Ok(format!(r"\{boundary}"));
        }
        let Some(mut group) = self.digit_if(|digit| digit > 0) else { return self.reader.escape() };
        // A further digit belongs to the number only if there are so many groups.
        let groups = self.is_closed.len();
        while let Some(digit) = self.digit_if(|digit| group * 10 + digit <= groups) {
            group = group * 10 + digit;
        }
        if self.is_closed.get(group - 1) != Some(&true) {
            return Err(format!(r"\{group} refers to no group before it"));
        }
        // A group that has taken no part in the match stands for the empty text.
        let case = if self.reader.flags.ignores_case { "i" } else { "" };
        Ok(format!(r"(?({group})(?{case}:\k<{group}>)|)"))
    }

    fn digit_if(&mut self, is_wanted: impl Fn(usize) -> bool) -> Option<usize> {
        let value = |digit: char| digit.to_digit(10).map(|value| value as usize);
        value(self.reader.next_if(|next| value(next).is_some_and(is_wanted))?)
    }

    fn group(&mut self) -> Result<Translated, String> {
        let outer_flags = self.reader.flags;
        let opening = match ["?:", "?=", "?!", "?<=", "?<!"].into_iter().find(|kind| self.reader.skip(kind)) {
            Some(kind) => kind,
            None if self.reader.skip("?") => {
                let letters = self.reader.take_while(|next| next != ':' && next != ')');
                letters.chars().try_for_each(|flag| self.reader.flags.set(flag))?;
                // Flags that stand alone hold to the end of the enclosing group.
                if self.reader.next() == Some(')') {
                    return Ok(Translated::default());
                }
                "?:"
            }
            None => "",
        };
        let number = opening.is_empty().then_some(self.is_closed.len());
        self.is_closed.extend(number.map(|_| false));
        self.depth += 1;
        if self.depth > DEEPEST_NESTING {
            return Err(format!("its groups are nested more than {DEEPEST_NESTING} deep"));
        }
        let inner = self.alternatives()?;
        if !self.reader.skip(")") {
            return Err("a ( is never closed".to_owned());
        }
        self.depth -= 1;
        self.reader.flags = outer_flags;
        if let Some(number) = number {
            self.is_closed[number] = true;
        }
        Ok(Translated { text: format!("({opening}{})", inner.text), ..inner })
    }

    /// The atom with the quantifier that follows it, if one does.
    fn repeated(&mut self, atom: Translated) -> Result<Translated, String> {
        let (quantifier, copies) = match self.reader.next_if(|next| matches!(next, '*' | '+' | '?' | '{')) {
            None => return Ok(atom),
            Some('{') => self.counts()?,
            Some(sign) => (sign.to_string(), 1),
        };
        let reluctant = if self.reader.skip("?") { "?" } else { "" };
        // A look-ahead that always holds keeps the atom in the backtracking engine.
        let counted =
            if copies > 1 && self.repeats == Repeats::Counted { format!("(?!{NO_CHARACTER})") } else { String::new() };
        let text = format!("(?:{}{counted}){quantifier}{reluctant}", atom.text);
        Ok(Translated { text, positions: atom.positions.saturating_mul(copies) })
    }

    /// Reads the rest of `{n}`, `{n,}` or `{n,m}`. Also gives the copies that it takes to unroll it.
    fn counts(&mut self) -> Result<(String, usize), String> {
        let number =
            |reader: &mut PatternReader<'_>| reader.take_while(|next| next.is_ascii_digit()).parse::<u32>().ok();
        let least = number(&mut self.reader);
        let most = if self.reader.skip(",") { number(&mut self.reader) } else { least };
        match (least.filter(|_| self.reader.skip("}")), most) {
            (Some(least), None) => Ok((format!("{{{least},}}"), least as usize + 1)),
            (Some(least), Some(most)) if least <= most => Ok((format!("{{{least},{most}}}"), most as usize)),
            _ => Err("a { starts no count such as {2,5}".to_owned()),
        }
    }
}
