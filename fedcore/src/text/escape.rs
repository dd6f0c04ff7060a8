//! Escapes the characters that a terminal would interpret instead of displaying.

use std::borrow::Cow;

/// Returns the text on one line, with control characters and direction overrides written as
/// escapes.
///
/// ```
/// assert_eq!(fedcore::text::escape_controls("a\tb\u{1b}[2J"), r"a\tb\u001B[2J");
/// ```
pub fn escape_controls(text: &str) -> Cow<'_, str> {
    if !text.contains(is_terminal_control) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for character in text.chars() {
        match character {
            '\t' | '\n' | '\r' => escaped.extend(character.escape_default()),
            _ if is_terminal_control(character) => escaped.push_str(&format!("\\u{:04X}", u32::from(character))),
            _ => escaped.push(character),
        }
    }
    escaped.into()
}

fn is_terminal_control(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Returns the text as it stands in an HTML element or in an attribute with double quotes.
pub fn escape_markup(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Returns a message with a member's name wherever it had the member's location, which is not for strangers.
pub fn without_location(message: &str, name: &str, location: Option<&str>) -> String {
    match location.filter(|location| !location.is_empty() && !name.contains(location)) {
        Some(location) => message.replace(&format!(" ({location})"), "").replace(location, name),
        None => message.to_owned(),
    }
}
