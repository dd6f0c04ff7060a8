//! Parses text into a query.

use std::collections::BTreeSet;

use spargebra::{Query, SparqlParser};

use super::diagnose::ParseFailure;
use super::lenient::StandardText;
use super::normalize::normalize;
use super::scan::{ScannedQuery, scan};
use super::star::order_as_written;
use super::tokens::TokenKind;
use super::{QueryError, QueryLimits, Syntax, well_known};

/// The bytes of stack that an unoptimised build of `spargebra` may use for any query.
const BASE_STACK: usize = 256 << 10;
/// The additional stack for each level of brackets.
const STACK_PER_NESTING_LEVEL: usize = 96 << 10;
/// The additional stack for each part of a chain.
const STACK_PER_CHAIN_PART: usize = 2 << 10;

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
    syntax: Syntax,
    omits_well_known_prefixes: bool,
}

impl QueryParser {
    /// Creates a parser for the [lenient](Syntax::Lenient) syntax, with no base IRI and the default limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Resolves relative IRIs against this one, unless the query has its own BASE.
    pub fn with_base_iri(mut self, iri: impl Into<String>) -> Result<Self, QueryError> {
        self.base_iri = Some(absolute(iri.into())?);
        Ok(self)
    }

    /// Declares a prefix, given without its colon. The query may redeclare it.
    pub fn with_prefix(mut self, name: impl Into<String>, iri: impl Into<String>) -> Result<Self, QueryError> {
        self.prefixes.push((name.into(), absolute(iri.into())?));
        Ok(self)
    }

    /// Sets the limits.
    #[must_use]
    pub fn with_limits(self, limits: QueryLimits) -> Self {
        Self { limits, ..self }
    }

    /// Returns the limits.
    pub fn limits(&self) -> QueryLimits {
        self.limits
    }

    /// Sets the language that is read.
    #[must_use]
    pub fn with_syntax(self, syntax: Syntax) -> Self {
        Self { syntax, ..self }
    }

    /// Returns the language that is read.
    pub fn syntax(&self) -> Syntax {
        self.syntax
    }

    /// Makes it an error to use one of the [well-known prefixes](super::WELL_KNOWN_PREFIXES) without declaring it.
    #[must_use]
    pub fn without_well_known_prefixes(self) -> Self {
        Self { omits_well_known_prefixes: true, ..self }
    }

    /// Parses a query. Long chains of UNION, joins, `||`, `&&` and `|` come out as balanced trees.
    pub fn parse(&self, text: &str) -> Result<Query, QueryError> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        // Only a text that is no standard SPARQL is rewritten, so a standard query keeps its meaning.
        let error = match self.parse_standard(text) {
            Err(error @ QueryError::Syntax { .. }) if self.syntax != Syntax::Strict => error,
            outcome => return outcome,
        };
        let standard = StandardText::of(text, self.syntax, &self.limits)?.ok_or(error)?;
        self.parse_standard(standard.as_str()).map_err(|error| standard.relocate(error))
    }

    /// The well-known prefixes that a text uses, and then this parser's own, which take precedence.
    fn prefixes_for<'a>(&'a self, text: &'a str, scanned: &ScannedQuery) -> Vec<(&'a str, &'a str)> {
        let names = scanned.tokens.iter().filter(|(kind, _)| *kind == TokenKind::Name);
        let used = names.filter_map(|(_, range)| Some(text[range.clone()].split_once(':')?.0));
        let knows_more = self.syntax != Syntax::Strict && !self.omits_well_known_prefixes;
        let used: BTreeSet<&str> = used.filter(|prefix| knows_more && !prefix.starts_with('<')).collect();
        let known = used.into_iter().filter_map(|prefix| Some((prefix, well_known::namespace(prefix)?)));
        known.chain(self.prefixes.iter().map(|(name, iri)| (name.as_str(), iri.as_str()))).collect()
    }

    fn parse_standard(&self, text: &str) -> Result<Query, QueryError> {
        let scanned = scan(text, &self.limits)?;
        let mut words = scanned.tokens.iter().filter(|(kind, _)| *kind == TokenKind::Word);
        if self.syntax == Syntax::Strict
            && let Some((_, word)) = words.find(|(_, word)| text[word.clone()].eq_ignore_ascii_case("LATERAL"))
        {
            return Err(QueryError::syntax(text, word.start, "LATERAL is not standard SPARQL"));
        }
        let mut parser = SparqlParser::new();
        if let Some(iri) = &self.base_iri {
            parser = parser.with_base_iri(iri).map_err(|error| invalid_iri(iri, error))?;
        }
        let prefixes = self.prefixes_for(text, &scanned);
        for &(name, iri) in &prefixes {
            parser = parser.with_prefix(name, iri).map_err(|error| invalid_iri(iri, error))?;
        }
        let stack = BASE_STACK + STACK_PER_NESTING_LEVEL * scanned.nesting + STACK_PER_CHAIN_PART * scanned.chain;
        // A query that exceeds the limits is dropped inside this closure, because dropping a deep
        // tree needs the large stack too.
        stacker::maybe_grow(stack, stack, || {
            let diagnose = |error| {
                let prefixes = prefixes.iter().map(|(name, _)| *name).collect();
                ParseFailure { text, scanned: &scanned, parser: &parser, prefixes, has_base: self.base_iri.is_some() }
                    .diagnose(&error)
            };
            let mut query = parser.clone().parse_query(&scanned.text).map_err(diagnose)?;
            normalize(crate::algebra::query_pattern_mut(&mut query), text);
            if let Query::Select { pattern, .. } = &mut query {
                order_as_written(pattern, text);
            }
            self.limits.check(&query)?;
            Ok(query)
        })
    }
}

fn absolute(iri: String) -> Result<String, QueryError> {
    oxiri::Iri::parse(iri.as_str()).map_err(|error| invalid_iri(&iri, error))?;
    Ok(iri)
}

fn invalid_iri(iri: &str, error: oxiri::IriParseError) -> QueryError {
    QueryError::InvalidIri { iri: iri.to_owned(), reason: error.to_string() }
}
