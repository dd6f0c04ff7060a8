//! A minimal SPARQL tokenizer, which is just precise enough to find brackets and keywords.

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum TokenKind {
    /// A keyword or the name of a built-in function.
    Word,
    /// An IRI, a prefixed name or a blank node label.
    Name,
    Variable,
    /// A string, a number or a language tag.
    Literal,
    #[default]
    Symbol,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Token<'a> {
    pub(super) kind: TokenKind,
    pub(super) text: &'a str,
    pub(super) start: usize,
}

impl Token<'_> {
    pub(super) fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    pub(super) fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    pub(super) fn end(&self) -> usize {
        self.start + self.text.len()
    }
}

/// What the grammar allows at the position of the next token.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ExpectedToken {
    /// An operand of an expression has just ended.
    Operator,
    Any,
}

/// Returns the first token at or after `from`. Where an operator is expected, `<` is a comparison
/// and never starts an IRI.
pub(super) fn next_token(text: &str, from: usize, expected: ExpectedToken) -> Option<Token<'_>> {
    let bytes = text.as_bytes();
    let run = |from: usize, goes_on: fn(u8) -> bool| from + bytes[from..].iter().take_while(|b| goes_on(**b)).count();
    let mut start = run(from, |b| b.is_ascii_whitespace());
    while bytes.get(start) == Some(&b'#') {
        start = run(run(start, |b| b != b'\n' && b != b'\r'), |b| b.is_ascii_whitespace());
    }
    let (kind, end) = match bytes[start..] {
        [] => return None,
        [b'"' | b'\'', ..] => (TokenKind::Literal, string_end(bytes, start)),
        [b'<', b'<', ..] if expected == ExpectedToken::Any => (TokenKind::Symbol, start + 2),
        [b'<', ..] if expected == ExpectedToken::Any => {
            let end = run(start + 1, |b| b > b' ' && b != b'<' && b != b'>');
            if bytes.get(end) == Some(&b'>') { (TokenKind::Name, end + 1) } else { (TokenKind::Symbol, start + 1) }
        }
        [b'?' | b'$', next, ..] if is_name_byte(next) => (TokenKind::Variable, run(start + 1, is_name_byte)),
        [b'@', ..] => (TokenKind::Literal, run(start + 1, |b| b.is_ascii_alphanumeric() || b == b'-')),
        [b'0'..=b'9', ..] => (TokenKind::Literal, run(start, |b| b.is_ascii_digit() || b == b'e' || b == b'E')),
        [first, ..] if is_name_byte(first) || first == b':' => {
            let prefix_end = run(start, |b| is_name_byte(b) || b == b'-' || b == b'.');
            if bytes.get(prefix_end) == Some(&b':') && bytes[start..prefix_end].last() != Some(&b'.') {
                (TokenKind::Name, local_name_end(bytes, prefix_end))
            } else {
                (TokenKind::Word, run(start, is_name_byte))
            }
        }
        [b'|', b'|', ..] | [b'&', b'&', ..] | [b'^', b'^', ..] | [b'>', b'>', ..] | [b'!' | b'<' | b'>', b'=', ..] => {
            (TokenKind::Symbol, start + 2)
        }
        _ => (TokenKind::Symbol, start + 1),
    };
    Some(Token { kind, text: &text[start..text.ceil_char_boundary(end)], start })
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

fn local_name_end(bytes: &[u8], colon: usize) -> usize {
    let mut at = colon + 1;
    let mut end = colon + 1;
    loop {
        match bytes.get(at) {
            Some(b'.' | b'-') if at == colon + 1 => return end,
            Some(b'.') => at += 1,
            Some(b'\\') => (at, end) = (at + 2, at + 2),
            Some(&byte) if is_name_byte(byte) || b"-:%".contains(&byte) => (at, end) = (at + 1, at + 1),
            _ => return end,
        }
    }
}

fn string_end(bytes: &[u8], start: usize) -> usize {
    let long = [bytes[start]; 3];
    let quote = if bytes[start..].starts_with(&long) { &long[..] } else { &long[..1] };
    let mut at = start + quote.len();
    while at < bytes.len() {
        if bytes[at..].starts_with(quote) {
            return at + quote.len();
        }
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    // `"""` that never closes is an empty string and the start of another.
    if quote.len() == 3 { start + 2 } else { bytes.len() }
}

/// All tokens of a text. A comparison that is written without spaces, such as `?a<1&&?b>2`, looks like an IRI here.
pub(super) fn tokenize(text: &str) -> Vec<Token<'_>> {
    let after = |offset| next_token(text, offset, ExpectedToken::Any);
    std::iter::successors(after(0), |last| after(last.end())).collect()
}

/// For each token that opens a bracket, the index of the token that closes it.
pub(super) fn closing_brackets(tokens: &[Token<'_>]) -> Vec<Option<usize>> {
    let mut closing = vec![None; tokens.len()];
    let mut open = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        match token.text {
            "(" | "{" => open.push(index),
            ")" | "}" => open.pop().into_iter().for_each(|start| closing[start] = Some(index)),
            _ => {}
        }
    }
    closing
}
