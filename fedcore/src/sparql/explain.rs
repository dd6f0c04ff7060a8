//! From `spargebra`'s error, a page of expected tokens, to one token and a few words.

use std::ops::Range;

use oxiri::{Iri, IriRef};
use spargebra::{SparqlParser, SparqlSyntaxError};

use super::QueryError;
use super::scan::Scanned;
use super::tokens::Kind;

/// The parser reports a keyword that is not there at the place where it would have ended, so its
/// position may be too late by the longest keyword.
const OVERSHOOT: usize = 16;

/// A text that did not parse.
pub(super) struct Failure<'a> {
    pub(super) text: &'a str,
    pub(super) scanned: &'a Scanned,
    pub(super) parser: &'a SparqlParser,
    pub(super) prefixes: Vec<&'a str>,
    pub(super) has_base: bool,
}

impl Failure<'_> {
    pub(super) fn explain(mut self, error: &SparqlSyntaxError) -> QueryError {
        let tokens = &self.scanned.tokens[..];
        let reported = self.scanned.original_offset(offset_of(error, &self.scanned.text));
        let late = tokens.partition_point(|(_, span)| span.start <= reported);
        let early = late.saturating_sub(OVERSHOOT + 1);
        let culprit = early + tokens[early..late].partition_point(|(_, span)| self.could_go_on(span.end));
        if let Some(error) = self.bad_name(&tokens[..tokens.len().min(culprit + 1)]) {
            return error;
        }
        // What the parser has to say about a whole group or query, it says at its end.
        let remark = |end: usize| {
            remark(&self.parser.clone().parse_query(&self.scanned.text[..self.scanned.offset(end)]).err()?)
        };
        let (offset, message) = match (tokens.get(culprit), tokens.last()) {
            (Some((_, span)), _) => {
                let token = &self.text[span.clone()];
                let remark = (token == "}").then(|| remark(span.start).or_else(|| remark(span.end))).flatten();
                (span.start, remark.unwrap_or_else(|| format!("unexpected {}", excerpt(token))))
            }
            (None, Some((_, last))) => {
                (last.end, remark(last.end).unwrap_or_else(|| "the query ends too early".into()))
            }
            (None, None) => (0, "the query is empty".into()),
        };
        QueryError::syntax(self.text, offset, message)
    }

    /// Whether the parser reads the text up to `end` and wants more.
    fn could_go_on(&self, end: usize) -> bool {
        let start = format!("{}{}", &self.scanned.text[..self.scanned.offset(end)], " ".repeat(2 * OVERSHOOT));
        self.parser.clone().parse_query(&start).err().is_none_or(|error| offset_of(&error, &start) == start.len())
    }

    fn bad_name(&mut self, tokens: &[(Kind, Range<usize>)]) -> Option<QueryError> {
        let mut previous = "";
        for (kind, span) in tokens {
            let token = &self.text[span.clone()];
            let iri = token.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).filter(|iri| !iri.contains('\\'));
            let prefix = token.split_once(':').map(|(prefix, _)| prefix).filter(|p| !p.starts_with(['<', '_']));
            let message = match (kind, iri, prefix) {
                (Kind::Name, Some(iri), _) if IriRef::parse(iri).is_err() => {
                    Some(format!("{} is not a valid IRI", excerpt(token)))
                }
                (Kind::Name, Some(iri), _) if !self.has_base && Iri::parse(iri).is_err() => {
                    Some(format!("{} is a relative IRI, and there is no BASE", excerpt(token)))
                }
                (Kind::Name, _, Some(prefix)) if previous.eq_ignore_ascii_case("PREFIX") => {
                    self.prefixes.push(prefix);
                    None
                }
                (Kind::Name, _, Some(prefix)) if !self.prefixes.contains(&prefix) => {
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

/// The error reads `error at LINE:COLUMN: expected` and a list.
fn offset_of(error: &SparqlSyntaxError, text: &str) -> usize {
    let error = error.to_string();
    let mut numbers = error.trim_start_matches("error at ").split(':').map(|number| number.parse().unwrap_or(1_usize));
    let mut next = || numbers.next().unwrap_or(1).saturating_sub(1);
    let start: usize = text.split_inclusive('\n').take(next()).map(str::len).sum();
    start + text[start..].chars().take(next()).map(char::len_utf8).sum::<usize>()
}

/// The parser's own sentences stand among the tokens that it expected.
fn remark(error: &SparqlSyntaxError) -> Option<String> {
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
