//! Tells SPARQL from other text without parsing it.

use percent_encoding::percent_decode_str;

/// Returns whether the first word after any comments is one with which a query can begin.
pub(crate) fn starts_like_sparql(text: &str) -> bool {
    const KEYWORDS: [&str; 7] = ["SELECT", "ASK", "CONSTRUCT", "DESCRIBE", "PREFIX", "BASE", "DEFINE"];
    let mut lines = text.trim_start_matches('\u{feff}').lines().map(str::trim_start);
    let line = lines.find(|line| !line.is_empty() && !line.starts_with('#')).unwrap_or_default();
    let word = line.split(|character: char| !character.is_ascii_alphabetic()).next().unwrap_or_default();
    KEYWORDS.iter().any(|keyword| word.eq_ignore_ascii_case(keyword))
        && !line[word.len()..].starts_with(['=', '-', '_'])
}

/// Returns whether text that does not parse was meant as a query, and not as words to search for.
pub(crate) fn is_attempt_at_sparql(text: &str) -> bool {
    let has_pattern = text.contains('{') && text.contains(['?', '$', '<']);
    has_pattern || starts_like_sparql(text) && text.contains(['{', '<', '?', '*', ':'])
}

/// Returns whether the text is a form with a `query` field. A URL, such as a referrer, is not.
pub(crate) fn has_query_parameter(text: &str) -> bool {
    let first_name = text.split('=').next().unwrap_or_default();
    text.starts_with("query=") || text.contains("&query=") && !first_name.contains(['?', '/', ' '])
}

/// Decodes one value of a form.
pub(crate) fn form_decoded(text: &str) -> String {
    percent_decode_str(&text.replace('+', " ")).decode_utf8_lossy().into_owned()
}
