//! From the algebra to text.

mod expression;
mod pattern;
mod select;
mod term;

use std::collections::{BTreeSet, HashMap};

use oxrdf::{BlankNode, Variable};
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern};
pub use term::explicit_string;

/// A query on one line, with whole IRIs. Parsing it gives a query with the same meaning.
pub fn write_query(query: &Query) -> String {
    QueryWriter::new().query(query)
}

/// A pattern as a group, `{ … }`, on one line.
pub fn write_pattern(pattern: &GraphPattern) -> String {
    QueryWriter::new().pattern(pattern)
}

/// An expression on one line.
pub fn write_expression(expression: &Expression) -> String {
    QueryWriter::new().expression(expression)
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
    /// Writes one line with whole IRIs.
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
        if name.is_empty() || (name.starts_with(|c: char| c.is_ascii_alphabetic()) && term::is_plain_name(&name)) {
            self.prefixes.retain(|(known, _)| *known != name);
            self.prefixes.push((name, iri.into()));
        }
        self
    }

    /// A whole query.
    pub fn query(&self, query: &Query) -> String {
        let mut body = Text::new(self);
        body.query(query);
        let mut prologue = Text::new(self);
        if let Some(base) = query.base_iri() {
            prologue.push("BASE ");
            prologue.whole_iri(base.as_str());
            prologue.line();
        }
        for (name, iri) in body.used_prefixes.iter().map(|index| &self.prefixes[*index]) {
            prologue.push(&format!("PREFIX {name}: "));
            prologue.whole_iri(iri);
            prologue.line();
        }
        prologue.out + &body.out
    }

    /// A pattern as a group, `{ … }`.
    pub fn pattern(&self, pattern: &GraphPattern) -> String {
        let mut text = Text::new(self);
        text.group(pattern);
        text.out
    }

    /// An expression.
    pub fn expression(&self, expression: &Expression) -> String {
        let mut text = Text::new(self);
        text.expression(expression);
        text.out
    }
}

/// A text in the making.
struct Text<'a> {
    style: &'a QueryWriter,
    out: String,
    indent: usize,
    used_prefixes: BTreeSet<usize>,
    /// The numbers of the current group's blank nodes. No label may occur in two groups.
    blank_nodes: HashMap<&'a BlankNode, usize>,
    blank_node_count: usize,
    /// The aggregates to write in place of their variables.
    aggregates: &'a [(Variable, AggregateExpression)],
}

impl<'a> Text<'a> {
    fn new(style: &'a QueryWriter) -> Self {
        let (out, used_prefixes, blank_nodes) = Default::default();
        Self { style, out, indent: 0, used_prefixes, blank_nodes, blank_node_count: 0, aggregates: &[] }
    }

    fn push(&mut self, text: &str) {
        self.out.push_str(text);
    }

    /// A new line, or a space.
    fn line(&mut self) {
        if self.style.indented {
            self.out.push('\n');
            self.out.extend(std::iter::repeat_n("  ", self.indent));
        } else {
            self.out.push(' ');
        }
    }

    fn braces(&mut self, content: impl FnOnce(&mut Self)) {
        let outer = (std::mem::take(&mut self.blank_nodes), std::mem::take(&mut self.aggregates));
        self.push("{");
        self.indent += 1;
        crate::algebra::with_stack(|| content(self));
        self.indent -= 1;
        self.line();
        self.push("}");
        (self.blank_nodes, self.aggregates) = outer;
    }

    fn separated<T>(&mut self, items: impl IntoIterator<Item = T>, separator: &str, write: impl Fn(&mut Self, T)) {
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.push(separator);
            }
            write(self, item);
        }
    }
}
