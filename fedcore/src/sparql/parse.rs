//! From text to a query.

use spargebra::{Query, SparqlParser, SparqlSyntaxError};

use super::scan::{Scanned, scan};
use super::tidy::tidy;
use super::tokens::{Kind, Token, next_token};
use super::{QueryError, QueryLimits};

/// Stack that an unoptimised `spargebra` may take: in any case, for each level of brackets, and
/// for each link of a chain.
const STACK: (usize, usize, usize) = (256 << 10, 96 << 10, 2 << 10);

/// Parses a query within the default [`QueryLimits`].
pub fn parse_query(text: &str) -> Result<Query, QueryError> {
    QueryParser::new().parse(text)
}

/// A query parser with a base IRI, predeclared prefixes and limits.
#[derive(Debug, Clone, Default)]
pub struct QueryParser {
    base_iri: Option<String>,
    prefixes: Vec<(String, String)>,
    limits: QueryLimits,
}

impl QueryParser {
    /// No base IRI, no prefixes and the default limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Resolves relative IRIs against this one, unless the query has its own BASE.
    pub fn with_base_iri(mut self, iri: impl Into<String>) -> Result<Self, QueryError> {
        self.base_iri = Some(absolute(iri.into())?);
        Ok(self)
    }

    /// Declares a prefix (without its colon), which the query may declare anew.
    pub fn with_prefix(mut self, name: impl Into<String>, iri: impl Into<String>) -> Result<Self, QueryError> {
        self.prefixes.push((name.into(), absolute(iri.into())?));
        Ok(self)
    }

    /// Sets the limits.
    #[must_use]
    pub fn with_limits(self, limits: QueryLimits) -> Self {
        Self { limits, ..self }
    }

    /// The limits.
    pub fn limits(&self) -> QueryLimits {
        self.limits
    }

    /// Parses a query. Long chains of UNION, joins, `||`, `&&` and `|` come out as balanced trees.
    pub fn parse(&self, text: &str) -> Result<Query, QueryError> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let scanned = scan(text, &self.limits)?;
        let mut parser = SparqlParser::new();
        if let Some(iri) = &self.base_iri {
            parser = parser.with_base_iri(iri).map_err(|error| invalid_iri(iri, error))?;
        }
        for (name, iri) in &self.prefixes {
            parser = parser.with_prefix(name, iri).map_err(|error| invalid_iri(iri, error))?;
        }
        let stack = STACK.0 + STACK.1 * scanned.nesting + STACK.2 * scanned.chain;
        // A tree that is refused is dropped on this stack too.
        stacker::maybe_grow(stack, stack, || {
            let mut query = parser.parse_query(&scanned.text).map_err(|error| self.explain(&error, text, &scanned))?;
            let (Query::Select { pattern, .. }
            | Query::Construct { pattern, .. }
            | Query::Describe { pattern, .. }
            | Query::Ask { pattern, .. }) = &mut query;
            tidy(pattern, text);
            self.limits.check(&query)?;
            Ok(query)
        })
    }

    /// The parser's error is a string: `error at LINE:COLUMN: expected` and a list, in which its
    /// own remarks stand among the tokens.
    fn explain(&self, error: &SparqlSyntaxError, text: &str, scanned: &Scanned) -> QueryError {
        let error = error.to_string();
        let (position, expected) = error.split_once(": expected ").unwrap_or_default();
        let offset = scanned.original_offset(offset_of(position, &scanned.text).unwrap_or(0));
        let (mut declared, mut last, mut found): (Vec<&str>, Token<'_>, _) = (Vec::new(), Token::default(), None);
        while let Some(token) = next_token(text, last.end(), false).filter(|_| found.is_none()) {
            if token.kind == Kind::Name
                && !token.text.starts_with(['<', '_'])
                && token.start <= offset
                && let Some((prefix, _)) = token.text.split_once(':')
            {
                if last.is("PREFIX") {
                    declared.push(prefix);
                } else if !declared.contains(&prefix) && !self.prefixes.iter().any(|(name, _)| name == prefix) {
                    return QueryError::syntax(text, token.start, format!("the prefix {prefix}: is not declared"));
                }
            }
            if token.end() > offset {
                found = Some(token);
            } else {
                last = token;
            }
        }
        let remark = expected.trim_start_matches("one of ").split(", ").find(|item| is_remark(item));
        match (remark, found) {
            (Some(remark), _) if remark.contains("IRI parsing") => {
                let message = format!("{} is not a valid IRI, or is relative without a BASE", excerpt(last.text));
                QueryError::syntax(text, last.start, message)
            }
            (Some(remark), _) => QueryError::syntax(text, last.start, remark),
            (None, Some(token)) => QueryError::syntax(text, token.start, format!("unexpected {}", excerpt(token.text))),
            (None, None) if last.text.is_empty() => QueryError::syntax(text, 0, "the query is empty"),
            (None, None) => QueryError::syntax(text, last.end(), "the query ends too early"),
        }
    }
}

fn is_remark(item: &str) -> bool {
    item.starts_with(|c: char| c.is_ascii_alphabetic()) && item.matches(' ').count() >= 2 && !item.contains("1.2")
}

fn excerpt(token: &str) -> String {
    let shown: String = token.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}`")
}

fn offset_of(position: &str, text: &str) -> Option<usize> {
    let (line, column) = position.strip_prefix("error at ")?.split_once(':')?;
    let (line, column) = (line.parse::<usize>().ok()?.checked_sub(1)?, column.parse::<usize>().ok()?.checked_sub(1)?);
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    Some(start + text[start..].chars().take(column).map(char::len_utf8).sum::<usize>())
}

fn absolute(iri: String) -> Result<String, QueryError> {
    oxiri::Iri::parse(iri.as_str()).map_err(|error| invalid_iri(&iri, error))?;
    Ok(iri)
}

fn invalid_iri(iri: &str, error: oxiri::IriParseError) -> QueryError {
    QueryError::InvalidIri { iri: iri.to_owned(), reason: error.to_string() }
}
