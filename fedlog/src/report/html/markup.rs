//! Escapes text and formats numbers for the page.

use std::time::Duration;

use crate::model::printable::printable;

/// Makes text from a log safe inside an element or a quoted attribute.
pub(super) fn escape(text: &str) -> String {
    let text = text.split('\n').map(printable).collect::<Vec<_>>().join("\n");
    fedcore::text::escape_markup(&text).replace('\'', "&#39;")
}

/// Cuts text to this many characters, and marks the cut.
pub(super) fn abridge(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

pub(super) fn number(value: u64) -> String {
    match value {
        0..1000 => value.to_string(),
        _ => format!("{},{:03}", number(value / 1000), value % 1000),
    }
}

/// Formats a count with its noun, such as `1 client` or `2 clients`.
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", number(count), if count == 1 { "" } else { "s" })
}

pub(super) fn size(bytes: u64) -> String {
    let units = [(1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB")];
    let unit = units.into_iter().find(|(unit, _)| bytes as f64 >= *unit);
    unit.map_or_else(|| format!("{bytes} B"), |(unit, name)| format!("{:.1} {name}", bytes as f64 / unit))
}

pub(super) fn duration(time: Duration) -> String {
    let units = [(86_400.0, "d"), (3600.0, "h"), (60.0, "min"), (1.0, "s")];
    match units.into_iter().find(|(unit, _)| time.as_secs_f64() >= *unit) {
        Some((unit, name)) => format!("{} {name}", (10.0 * time.as_secs_f64() / unit).round() / 10.0),
        None => format!("{} ms", time.as_millis()),
    }
}
