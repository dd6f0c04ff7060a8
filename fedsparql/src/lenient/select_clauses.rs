//! The liberties that Virtuoso and Blazegraph allow in SELECT: commas, expressions without brackets
//! or without a name, a variable that is listed twice, and aggregates without GROUP BY.

use std::collections::HashSet;

use super::edited::{Edit, EditedText};
use crate::tokens::{Token, TokenKind, closing_brackets};

const AGGREGATES: &[&str] = &["COUNT", "SUM", "AVG", "MIN", "MAX", "SAMPLE", "GROUP_CONCAT"];
const OPERATORS: &[&str] = &["+", "-", "*", "/", "=", "!=", "<", ">", "<=", ">=", "&&", "||", "^^"];

pub(super) fn standardize(text: &str, tokens: &[Token<'_>]) -> Option<EditedText> {
    let mut query = SelectClauses { tokens, closing: closing_brackets(tokens), edits: Vec::new() };
    for index in (0..tokens.len()).filter(|&index| tokens[index].is("SELECT")) {
        query.read_clause(index + 1);
    }
    EditedText::replacing(text, query.edits)
}

/// Each method takes and returns places in the list of tokens, and gives `None` at a syntax error.
/// That error is left for the parser to report.
struct SelectClauses<'a> {
    tokens: &'a [Token<'a>],
    closing: Vec<Option<usize>>,
    edits: Vec<Edit>,
}

impl<'a> SelectClauses<'a> {
    fn token(&self, index: usize) -> Token<'a> {
        self.tokens.get(index).copied().unwrap_or_default()
    }

    fn read_clause(&mut self, first: usize) -> Option<()> {
        let mut index = first + usize::from(self.token(first).is_any(&["DISTINCT", "REDUCED"]));
        let mut variables = Vec::new();
        let mut seen = HashSet::new();
        let mut column = 0;
        while !self.token(index).is_any(&["WHERE", "FROM", "{"]) {
            let start = index;
            let token = self.token(start);
            index = self.after_expression(start)?;
            let inside = &self.tokens[start..index];
            let is_named = self.token(index).is("AS");
            match inside {
                _ if is_named => {
                    index += 2;
                    self.wrap(start, index, "");
                }
                [variable] | [Token { text: "(", .. }, variable, _] if variable.kind == TokenKind::Variable => {
                    let is_new = seen.insert(&variable.text[1..]);
                    if !is_new || inside.len() > 1 {
                        let kept = if is_new { variable.text } else { "" };
                        self.edits.push((token.start..self.token(index - 1).end(), format!(" {kept} ")));
                    }
                    variables.extend(is_new.then_some(variable.text));
                }
                [.., keyword, _, _] if token.is("(") && keyword.is("AS") => {}
                // Virtuoso calls it `callret-0`, which is no name for a variable.
                _ => self.wrap(start, index, &format!(" AS ?callret_{column}")),
            }
            if self.token(index).is(",") {
                self.edits.push((self.token(index).start..self.token(index).end(), " ".into()));
                index += 1;
            }
            column += 1;
        }
        self.add_group_by(first, index, &variables)
    }

    fn wrap(&mut self, start: usize, end: usize, name: &str) {
        let (Some(first), Some(last)) = (self.tokens.get(start), self.tokens.get(end - 1)) else { return };
        self.edits.push((first.start..first.start, "(".into()));
        self.edits.push((last.end()..last.end(), format!("{name})")));
    }

    fn after_expression(&self, mut index: usize) -> Option<usize> {
        loop {
            index = self.after_operand(index)?;
            if !self.token(index).is_any(OPERATORS) {
                return Some(index);
            }
            index += 1;
        }
    }

    fn after_operand(&self, index: usize) -> Option<usize> {
        let after_brackets = |open: usize| Some((*self.closing.get(open)?)? + 1);
        let token = self.token(index);
        match token.kind {
            TokenKind::Word | TokenKind::Name if self.token(index + 1).is("(") => after_brackets(index + 1),
            TokenKind::Literal => Some(index + 1 + usize::from(self.token(index + 1).text.starts_with('@'))),
            TokenKind::Variable | TokenKind::Name => Some(index + 1),
            _ => after_brackets(index).filter(|_| token.is("(")),
        }
    }

    /// Groups by the plain variables if the query has an aggregate and no GROUP BY.
    fn add_group_by(&mut self, first: usize, end: usize, variables: &[&str]) -> Option<()> {
        variables.first()?;
        let open = (end..self.tokens.len()).find(|&index| self.tokens[index].is("{"))?;
        let close = self.closing[open]?;
        let modifiers = self.tokens[close + 1..].iter().take_while(|token| !token.is_any(&["{", "}"]));
        let selected = self.tokens[first..end].iter().take_while(|token| !token.is("{"));
        if !self.token(close + 1).is("GROUP") && selected.chain(modifiers).any(|token| token.is_any(AGGREGATES)) {
            let after = self.tokens[close].end();
            self.edits.push((after..after, format!(" GROUP BY {} ", variables.join(" "))));
        }
        Some(())
    }
}
