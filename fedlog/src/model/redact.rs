//! Makes a line of an unknown log fit to be shown in an error.

use crate::model::printable::printable;

const MAX_CHARACTERS: usize = 200;

/// A line is cut after the first of these words, since what follows may be a credential.
const SECRET_WORDS: [&str; 11] =
    ["pass", "pwd", "secret", "token", "auth", "bearer", "basic", "key", "cookie", "session", "credential"];

/// Returns the start of a line, without query strings, user information, or what follows a word
/// such as `token`.
pub(crate) fn redacted(line: &str) -> String {
    // More is looked at than is shown, so that user information is still followed by its `@`.
    let start: String = line.chars().take(16 * MAX_CHARACTERS).collect();
    let mut text: String = start.split_inclusive([' ', '\t', '"']).map(without_url_secrets).collect();
    let lowercase = text.to_ascii_lowercase();
    let secret = SECRET_WORDS.iter().filter_map(|word| Some(lowercase.find(word)? + word.len())).min();
    let overflow = text.char_indices().nth(MAX_CHARACTERS).map(|(end, _)| end);
    if let Some(end) = secret.into_iter().chain(overflow).min() {
        text.truncate(end);
        text.push('…');
    }
    printable(&text)
}

fn without_url_secrets(word: &str) -> String {
    let bare = word.trim_end_matches([' ', '\t', '"']);
    let end = &word[bare.len()..];
    let (url, query) = match bare.split_once('?') {
        Some((url, _)) if !url.is_empty() => (url, "?…"),
        _ => (bare, ""),
    };
    match url.rsplit_once('@').filter(|(user, _)| user.contains(':')) {
        Some((user, host)) => {
            let scheme = user.find("://").map_or("", |start| &user[..start + 3]);
            format!("{scheme}…@{host}{query}{end}")
        }
        None => format!("{url}{query}{end}"),
    }
}
