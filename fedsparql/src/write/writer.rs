//! The public interface of the SPARQL writer.

use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};

use super::term::is_plain_name;
use super::text::SparqlText;

/// Writes a query on one line, with full IRIs. Parsing the text gives a query with the same
/// meaning.
pub fn write_query(query: &Query) -> String {
    QueryWriter::new().query(query)
}

/// Writes a pattern as a group, `{ … }`, on one line.
pub fn write_pattern(pattern: &GraphPattern) -> String {
    QueryWriter::new().pattern(pattern)
}

/// Writes an expression on one line.
pub fn write_expression(expression: &Expression) -> String {
    QueryWriter::new().expression(expression)
}

/// Writes the start of an expression, for a message.
pub fn excerpt(expression: &Expression) -> String {
    const LONGEST: usize = 200;
    let text = write_expression(expression);
    if text.len() <= LONGEST { text } else { format!("{}…", &text[..text.floor_char_boundary(LONGEST)]) }
}

/// Writes any algebra tree as SPARQL, with prefixes and indentation if wanted.
///
/// Equal trees give equal text, which is SPARQL 1.0 unless the tree needs more. Characters that
/// no IRI may hold are percent-encoded, so that no term can end itself early.
#[derive(Debug, Clone, Default)]
pub struct QueryWriter {
    prefixes: Vec<(String, String)>,
    indented: bool,
}

impl QueryWriter {
    /// Creates a writer that puts everything on one line and uses full IRIs.
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes an indented line for each part of a group, and `a` for `rdf:type`.
    #[must_use]
    pub fn pretty(self) -> Self {
        Self { indented: true, ..self }
    }

    /// Shortens the IRIs that start with `iri`. A query declares the prefixes that it uses.
    #[must_use]
    pub fn with_prefix(mut self, name: impl Into<String>, iri: impl Into<String>) -> Self {
        let name = name.into();
        if name.is_empty() || (name.starts_with(|c: char| c.is_ascii_alphabetic()) && is_plain_name(&name)) {
            self.prefixes.retain(|(known, _)| *known != name);
            self.prefixes.push((name, iri.into()));
        }
        self
    }

    /// Writes a whole query.
    pub fn query(&self, query: &Query) -> String {
        let mut body = self.empty_text();
        body.query(query);
        self.with_prologue(body, query.base_iri().map(|base| base.as_str()))
    }

    /// Writes the SELECT query that has this pattern, and no dataset or base IRI.
    pub fn select(&self, pattern: &GraphPattern) -> String {
        let mut body = self.empty_text();
        body.select(pattern, None);
        self.with_prologue(body, None)
    }

    fn with_prologue(&self, body: SparqlText<'_>, base_iri: Option<&str>) -> String {
        let mut prologue = self.empty_text();
        if let Some(base) = base_iri {
            prologue.push("BASE ");
            prologue.full_iri(base);
            prologue.line();
        }
        for (name, iri) in body.used_prefixes.iter().map(|index| &self.prefixes[*index]) {
            prologue.push(&format!("PREFIX {name}: "));
            prologue.full_iri(iri);
            prologue.line();
        }
        prologue.out + &body.out
    }

    /// Writes a pattern as a group, `{ … }`.
    pub fn pattern(&self, pattern: &GraphPattern) -> String {
        let mut text = self.empty_text();
        text.group(pattern);
        text.out
    }

    /// Writes an expression.
    pub fn expression(&self, expression: &Expression) -> String {
        let mut text = self.empty_text();
        text.expression(expression);
        text.out
    }

    fn empty_text(&self) -> SparqlText<'_> {
        SparqlText::new(&self.prefixes, self.indented)
    }
}
