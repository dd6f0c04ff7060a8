//! Virtuoso's `DEFINE`.

use super::edited::EditedText;
use crate::tokens::Token;
use crate::{QueryError, Syntax};

/// Pragmas in these namespaces choose the data or turn on inference. The others steer Virtuoso's planner or output.
const CHANGING_THE_ANSWER: [&str; 2] = ["input:", "get:"];

pub(super) fn remove(text: &str, tokens: &[Token<'_>], syntax: Syntax) -> Result<Option<EditedText>, QueryError> {
    let prologue = tokens.iter().take_while(|token| !token.is_any(&["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"])).count();
    let mut edits = Vec::new();
    for pragma in tokens[..prologue].windows(3).filter(|pragma| pragma[0].is("DEFINE")) {
        let name = pragma[1].text.to_ascii_lowercase();
        if syntax != Syntax::Logged && CHANGING_THE_ANSWER.iter().any(|namespace| name.starts_with(namespace)) {
            let message = format!(
                "DEFINE {} changes the answer in a way that only Virtuoso knows; remove it",
                name.escape_debug()
            );
            return Err(QueryError::syntax(text, pragma[0].start, message));
        }
        edits.push((pragma[0].start..pragma[2].end(), " ".to_owned()));
    }
    Ok(EditedText::replacing(text, edits))
}
