//! The backslash escapes with which servers write quoted fields.

use std::borrow::Cow;

/// Returns the position of the first quote that no backslash escapes.
pub(super) fn closing_quote(text: &str) -> Option<usize> {
    let mut position = 0;
    loop {
        position += memchr::memchr2(b'"', b'\\', text.as_bytes().get(position..)?)?;
        if text.as_bytes()[position] == b'"' {
            return Some(position);
        }
        position += 2;
    }
}

/// Splits text that follows an opening quote into the unescaped field and the rest.
pub(super) fn unquote(text: &str) -> Option<(Cow<'_, str>, &str)> {
    let end = closing_quote(text)?;
    Some((unescape(&text[..end]), &text[end + 1..]))
}

/// Decodes `\xHH`, `\n`, `\r`, `\t`, `\"` and `\\`.
pub(super) fn unescape(text: &str) -> Cow<'_, str> {
    if !text.contains('\\') {
        return Cow::Borrowed(text);
    }
    let mut bytes = Vec::with_capacity(text.len());
    let mut rest = text.as_bytes();
    while let Some(first) = rest.first() {
        let (byte, length) = match rest {
            [b'\\', b'x', high, low, ..] => hexadecimal(*high, *low).map_or((*first, 1), |byte| (byte, 4)),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', escaped @ (b'"' | b'\\'), ..] => (*escaped, 2),
            _ => (*first, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
    Cow::Owned(String::from_utf8_lossy(&bytes).into_owned())
}

fn hexadecimal(high: u8, low: u8) -> Option<u8> {
    u8::try_from(char::from(high).to_digit(16)? * 16 + char::from(low).to_digit(16)?).ok()
}
