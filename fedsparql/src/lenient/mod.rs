//! Rewrites the syntax of Blazegraph and Virtuoso, and text from a web page, as standard SPARQL.

mod edited;
mod named_subqueries;
mod pragmas;
mod select_clauses;

use edited::EditedText;

use super::lookalikes::Lookalike;
use super::tokens::{Token, tokenize};
use super::{QueryError, QueryLimits, Syntax};

/// A query's text after each step that has changed it.
pub(super) struct StandardText<'a> {
    original: &'a str,
    steps: Vec<EditedText>,
}

impl<'a> StandardText<'a> {
    /// `None` if the text has nothing to rewrite.
    pub(super) fn of(original: &'a str, syntax: Syntax, limits: &QueryLimits) -> Result<Option<Self>, QueryError> {
        let mut text = Self { original, steps: Vec::new() };
        text.apply(|text, tokens| Ok(plain_spaces(text, tokens)))?;
        text.apply(|text, tokens| pragmas::remove(text, tokens, syntax))?;
        text.apply(|text, tokens| named_subqueries::inline(text, tokens, limits))?;
        text.apply(|text, tokens| Ok(select_clauses::standardize(text, tokens)))?;
        Ok(Some(text).filter(|text| !text.steps.is_empty()))
    }

    pub(super) fn as_str(&self) -> &str {
        self.steps.last().map_or(self.original, EditedText::as_str)
    }

    /// Makes an error in this text refer to the place that the user has written.
    pub(super) fn relocate(&self, error: QueryError) -> QueryError {
        let QueryError::Syntax { line, column, message } = error else { return error };
        let text = self.as_str();
        let line_start: usize = text.split_inclusive('\n').take(line - 1).map(str::len).sum();
        let offset = line_start + text[line_start..].chars().take(column - 1).map(char::len_utf8).sum::<usize>();
        let offset = self.steps.iter().rev().fold(offset, |offset, step| step.source_offset(offset));
        QueryError::syntax(self.original, offset, message)
    }

    fn apply(
        &mut self,
        step: impl FnOnce(&str, &[Token<'_>]) -> Result<Option<EditedText>, QueryError>,
    ) -> Result<(), QueryError> {
        let text = self.as_str();
        let edited = step(text, &tokenize(text)).map_err(|error| self.relocate(error))?;
        self.steps.extend(edited);
        Ok(())
    }
}

fn plain_spaces(text: &str, tokens: &[Token<'_>]) -> Option<EditedText> {
    let spaces = tokens.iter().flat_map(|token| Lookalike::all_in(*token)).filter(Lookalike::is_space);
    let edits = spaces.map(|space| (space.offset..space.offset + space.character.len_utf8(), " ".to_owned()));
    EditedText::replacing(text, edits.collect())
}
