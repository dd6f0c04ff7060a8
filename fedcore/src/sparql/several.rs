//! Texts that hold one query after another.

use std::ops::Range;

use spargebra::Query;

use super::tokens::next_token;
use super::{QueryError, QueryParser};
use crate::text::Position;

impl QueryParser {
    /// Parses queries that follow each other, with or without `;` between them, and gives the
    /// place of each. PREFIX and BASE hold for the rest of the text.
    pub fn parse_several(&self, text: &str) -> Result<Vec<(Position, Query)>, QueryError> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let (mut prologue, mut queries) = (String::new(), Vec::new());
        let mut start = Position::START;
        for piece in pieces(text) {
            let own = &text[piece.text.clone()];
            // What earlier queries declared takes up the first line.
            let query = self.parse(&format!("{prologue}\n{own}")).map_err(|error| moved(error, start))?;
            let form = piece.form.unwrap_or(piece.text.start);
            queries.push((start.after(&text.as_bytes()[piece.text.start..form]), query));
            start = start.after(&text.as_bytes()[piece.text.start..piece.next]);
            prologue += &piece.prologue;
        }
        Ok(queries)
    }
}

#[derive(Default)]
struct Piece {
    text: Range<usize>,
    /// Its declarations, without comments and line ends.
    prologue: String,
    /// Where its keyword stands.
    form: Option<usize>,
    /// Where the next piece starts.
    next: usize,
}

fn pieces(text: &str) -> Vec<Piece> {
    let (mut pieces, mut piece) = (Vec::new(), Piece::default());
    let (mut depth, mut at) = (0_usize, 0);
    while let Some(token) = next_token(text, at, false) {
        let is_form = depth == 0 && token.is_any(&["CONSTRUCT", "SELECT", "ASK", "DESCRIBE"]);
        if piece.form.is_some() && (is_form || (depth == 0 && token.is_any(&["PREFIX", "BASE"]))) {
            pieces.push(Piece { next: token.start, ..piece });
            piece = Piece { text: token.start..token.start, ..Piece::default() };
        }
        piece.form = piece.form.or(is_form.then_some(token.start));
        if piece.form.is_none() {
            piece.prologue.extend([token.text, " "]);
        }
        depth = (depth + usize::from(token.is("{"))).saturating_sub(usize::from(token.is("}")));
        at = token.end();
        if depth > 0 || !token.is(";") {
            piece.text.end = at;
        }
    }
    pieces.extend((at > 0).then_some(Piece { next: at, ..piece }));
    pieces
}

fn moved(mut error: QueryError, start: Position) -> QueryError {
    if let QueryError::Syntax { line, column, .. } = &mut error {
        *column += if *line <= 2 { start.column - 1 } else { 0 };
        *line = start.line + line.saturating_sub(2);
    }
    error
}
