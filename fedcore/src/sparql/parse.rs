//! Parses text into a query.

use spargebra::{Query, SparqlParser};

use super::diagnose::ParseFailure;
use super::normalize::normalize;
use super::scan::scan;
use super::star::order_as_written;
use super::{QueryError, QueryLimits};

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
}

impl QueryParser {
    /// Creates a parser with no base IRI, no prefixes and the default limits.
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
        let stack = BASE_STACK + STACK_PER_NESTING_LEVEL * scanned.nesting + STACK_PER_CHAIN_PART * scanned.chain;
        // A query that exceeds the limits is dropped inside this closure, because dropping a deep
        // tree needs the large stack too.
        stacker::maybe_grow(stack, stack, || {
            let diagnose = |error| {
                let prefixes = self.prefixes.iter().map(|(name, _)| name.as_str()).collect();
                ParseFailure { text, scanned: &scanned, parser: &parser, prefixes, has_base: self.base_iri.is_some() }
                    .diagnose(&error)
            };
            let mut query = parser.clone().parse_query(&scanned.text).map_err(diagnose)?;
            let (Query::Select { pattern, .. }
            | Query::Construct { pattern, .. }
            | Query::Describe { pattern, .. }
            | Query::Ask { pattern, .. }) = &mut query;
            normalize(pattern, text);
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
