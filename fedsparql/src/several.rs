//! Texts that hold one query after another.

use std::ops::Range;

use spargebra::Query;

use super::tokens::{ExpectedToken, next_token};
use super::{QueryError, QueryParser};
use crate::Position;

impl QueryParser {
    /// Parses queries that follow each other, with or without `;` between them, and returns each
    /// with its position. PREFIX and BASE declarations apply to the rest of the text.
    pub fn parse_several(&self, text: &str) -> Result<Vec<(Position, Query)>, QueryError> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let mut prologue = String::new();
        let mut queries = Vec::new();
        let mut start = Position::START;
        for segment in segments(text) {
            let own = &text[segment.text.clone()];
            // The declarations of earlier queries are put on an extra first line.
            let query = self.parse(&format!("{prologue}\n{own}")).map_err(|error| relocate_error(error, start))?;
            let form = segment.form.unwrap_or(segment.text.start);
            queries.push((start.after(&text.as_bytes()[segment.text.start..form]), query));
            start = start.after(&text.as_bytes()[segment.text.start..segment.next]);
            prologue += &segment.prologue;
        }
        Ok(queries)
    }
}

/// The part of the text that holds one query.
#[derive(Default)]
struct QuerySegment {
    text: Range<usize>,
    /// Its declarations, without comments and line ends.
    prologue: String,
    /// The offset of its SELECT, ASK, CONSTRUCT or DESCRIBE keyword.
    form: Option<usize>,
    /// The offset at which the next segment starts.
    next: usize,
}

fn segments(text: &str) -> Vec<QuerySegment> {
    let mut segments = Vec::new();
    let mut segment = QuerySegment::default();
    let mut depth = 0_usize;
    let mut at = 0;
    while let Some(token) = next_token(text, at, ExpectedToken::Any) {
        let is_form = depth == 0 && token.is_any(&["CONSTRUCT", "SELECT", "ASK", "DESCRIBE"]);
        if segment.form.is_some() && (is_form || (depth == 0 && token.is_any(&["PREFIX", "BASE"]))) {
            segments.push(QuerySegment { next: token.start, ..segment });
            segment = QuerySegment { text: token.start..token.start, ..QuerySegment::default() };
        }
        segment.form = segment.form.or(is_form.then_some(token.start));
        if segment.form.is_none() {
            segment.prologue.extend([token.text, " "]);
        }
        depth = (depth + usize::from(token.is("{"))).saturating_sub(usize::from(token.is("}")));
        at = token.end();
        if depth > 0 || !token.is(";") {
            segment.text.end = at;
        }
    }
    segments.extend((at > 0).then_some(QuerySegment { next: at, ..segment }));
    segments
}

/// Makes the position of an error refer to the whole text, given where its query starts.
fn relocate_error(mut error: QueryError, start: Position) -> QueryError {
    if let QueryError::Syntax { line, column, .. } = &mut error {
        *column += if *line <= 2 { start.column - 1 } else { 0 };
        *line = start.line + line.saturating_sub(2);
    }
    error
}
