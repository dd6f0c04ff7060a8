//! Turns a `spargebra` syntax error, which is a long list of expected tokens, into the position of
//! the offending token and a short message.

use std::ops::Range;

use oxiri::{Iri, IriRef};
use spargebra::{SparqlParser, SparqlSyntaxError};

use super::QueryError;
use super::lookalikes::Lookalike;
use super::scan::ScannedQuery;
use super::tokens::{Token, TokenKind};

/// The parser reports a missing keyword at the offset where the keyword would have ended. So the
/// reported offset may be too large by up to the length of the longest keyword.
const OVERSHOOT: usize = 16;

/// A text that did not parse.
pub(super) struct ParseFailure<'a> {
    pub(super) text: &'a str,
    pub(super) scanned: &'a ScannedQuery,
    pub(super) parser: &'a SparqlParser,
    pub(super) prefixes: Vec<&'a str>,
    pub(super) has_base: bool,
}

impl ParseFailure<'_> {
    pub(super) fn diagnose(mut self, error: &SparqlSyntaxError) -> QueryError {
        let tokens = &self.scanned.tokens[..];
        let reported = self.scanned.original_offset(offset_of(error, &self.scanned.text));
        let late = tokens.partition_point(|(_, span)| span.start <= reported);
        let early = late.saturating_sub(OVERSHOOT + 1);
        let offending = early + tokens[early..late].partition_point(|(_, span)| self.is_valid_prefix(span.end));
        if let Some(error) = self.bad_name(&tokens[..tokens.len().min(offending + 1)]) {
            return error;
        }
        // The parser reports a problem with a whole group or query only at the end of it.
        let parser_message = |end: usize| {
            parser_message(&self.parser.clone().parse_query(&self.scanned.text[..self.scanned.offset(end)]).err()?)
        };
        let (offset, message) = match (tokens.get(offending), tokens.last()) {
            (Some((_, span)), _) => {
                let token = &self.text[span.clone()];
                let parser_message =
                    (token == "}").then(|| parser_message(span.start).or_else(|| parser_message(span.end))).flatten();
                (span.start, parser_message.unwrap_or_else(|| format!("unexpected {}", excerpt(token))))
            }
            (None, Some((_, last))) => {
                (last.end, parser_message(last.end).unwrap_or_else(|| "the query ends too early".into()))
            }
            (None, None) => (0, "the query is empty".into()),
        };
        QueryError::syntax(self.text, offset, message)
    }

    /// Returns whether the text up to `end` is a valid beginning of a query.
    fn is_valid_prefix(&self, end: usize) -> bool {
        let start = format!("{}{}", &self.scanned.text[..self.scanned.offset(end)], " ".repeat(2 * OVERSHOOT));
        self.parser.clone().parse_query(&start).err().is_none_or(|error| offset_of(&error, &start) == start.len())
    }

    /// Finds the first character that only looks like SPARQL's, invalid IRI, relative IRI without a base, or undeclared prefix.
    fn bad_name(&mut self, tokens: &[(TokenKind, Range<usize>)]) -> Option<QueryError> {
        let mut previous = "";
        for (kind, span) in tokens {
            let token = &self.text[span.clone()];
            if let Some(lookalike) = Lookalike::all_in(Token { kind: *kind, text: token, start: span.start }).next() {
                return Some(QueryError::syntax(self.text, lookalike.offset, lookalike.message()));
            }
            let iri = token.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).filter(|iri| !iri.contains('\\'));
            let prefix = token.split_once(':').map(|(prefix, _)| prefix).filter(|p| !p.starts_with(['<', '_']));
            let message = match (kind, iri, prefix) {
                (TokenKind::Name, Some(iri), _) if IriRef::parse(iri).is_err() => {
                    Some(format!("{} is not a valid IRI", excerpt(token)))
                }
                (TokenKind::Name, Some(iri), _) if !self.has_base && Iri::parse(iri).is_err() => {
                    Some(format!("{} is a relative IRI, and there is no BASE", excerpt(token)))
                }
                (TokenKind::Name, _, Some(prefix)) if previous.eq_ignore_ascii_case("PREFIX") => {
                    self.prefixes.push(prefix);
                    None
                }
                (TokenKind::Name, _, Some(prefix)) if !self.prefixes.contains(&prefix) => {
                    Some(format!("the prefix {} is not declared", excerpt(&token[..=prefix.len()])))
                }
                _ => None,
            };
            if let Some(message) = message {
                return Some(QueryError::syntax(self.text, span.start, message));
            }
            self.has_base |= previous.eq_ignore_ascii_case("BASE");
            previous = token;
        }
        None
    }
}

/// Extracts the byte offset from an error, whose text is `error at LINE:COLUMN: expected` and a
/// list.
fn offset_of(error: &SparqlSyntaxError, text: &str) -> usize {
    let error = error.to_string();
    let mut numbers = error.trim_start_matches("error at ").split(':').map(|number| number.parse().unwrap_or(1_usize));
    let mut next = || numbers.next().unwrap_or(1).saturating_sub(1);
    let start: usize = text.split_inclusive('\n').take(next()).map(str::len).sum();
    start + text[start..].chars().take(next()).map(char::len_utf8).sum::<usize>()
}

/// Extracts the parser's own explanation, if there is one. It appears as a sentence in the list of
/// expected tokens.
fn parser_message(error: &SparqlSyntaxError) -> Option<String> {
    let error = error.to_string();
    let mut items = error.split_once(": expected ")?.1.trim_start_matches("one of ").split(", ");
    let is_sentence =
        |item: &&str| item.starts_with(|c: char| c.is_ascii_alphabetic()) && item.matches(' ').count() >= 3;
    items.find(is_sentence).map(str::to_owned)
}

fn excerpt(token: &str) -> String {
    let shown: String = token.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}`")
}
