//! Restores the order of the columns of `SELECT *`, which the parser sorts by name.

use std::collections::HashMap;

use spargebra::algebra::GraphPattern;

use super::tokens::{ExpectedToken, TokenKind, next_token};

/// Sorts the columns of `SELECT *` by their first appearance in the text.
pub(super) fn order_as_written(mut pattern: &mut GraphPattern, text: &str) {
    let mut tokens = std::iter::successors(next_token(text, 0, ExpectedToken::Any), |last| {
        next_token(text, last.end(), ExpectedToken::Any)
    });
    let is_star = tokens.any(|token| token.is("SELECT"))
        && tokens.find(|token| !token.is_any(&["DISTINCT", "REDUCED"])).is_some_and(|token| token.is("*"));
    if !is_star {
        return;
    }
    let mut indexes = HashMap::new();
    for token in tokens.filter(|token| token.kind == TokenKind::Variable) {
        indexes.entry(&token.text[1..]).or_insert(token.start);
    }
    while let GraphPattern::Slice { inner, .. } | GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } =
        pattern
    {
        pattern = inner;
    }
    if let GraphPattern::Project { variables, .. } = pattern {
        variables.sort_by_key(|variable| indexes.get(variable.as_str()));
    }
}
