//! Makes text from a log safe to print.

/// Escapes the characters that a terminal would interpret or that would reorder a line, using
/// SPARQL's `\u` escapes.
pub(crate) fn printable(text: &str) -> String {
    let mut printable = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            printable.push_str(&format!("\\u{:04X}", u32::from(character)));
        } else {
            printable.push(character);
        }
    }
    printable
}
