//! The buffer in which the parsers collect terms and rows.

use fedcore::{Batch, SourceError, SourceErrorKind};
use oxrdf::{Literal, NamedNode, Term, Variable};

use super::error::malformed;

/// The name of a column in every query that we send.
pub(in crate::endpoint) fn column_variable(column: usize) -> Variable {
    Variable::new_unchecked(format!("v{column}"))
}

pub(in crate::endpoint) struct RowBuffer {
    rows: Batch,
    row: Vec<Option<Term>>,
    /// Becomes part of each blank node's label, so that the nodes of different responses are distinct.
    scope: u64,
    max_term_size: usize,
    names: Option<Vec<Variable>>,
}

impl RowBuffer {
    pub(in crate::endpoint) fn new(width: usize, scope: u64, max_term_size: usize) -> Self {
        Self { rows: Batch::new(width), row: vec![None; width], scope, max_term_size, names: None }
    }

    /// Sets other names for the columns than those of [`column_variable`].
    pub(in crate::endpoint) fn with_names(self, names: Option<Vec<Variable>>) -> Self {
        Self { names, ..self }
    }

    /// Returns the column of a variable, or `None` for one that was not asked for, such as Virtuoso's
    /// `_star_fake`.
    pub(super) fn column(&self, name: &str) -> Option<usize> {
        match &self.names {
            Some(names) => names.iter().position(|own| own.as_str() == name),
            None => name.strip_prefix('v')?.parse().ok().filter(|column| *column < self.row.len()),
        }
    }

    pub(super) fn set(&mut self, column: Option<usize>, term: Term) -> Result<(), SourceError> {
        if matches!(&term, Term::Literal(text) if text.language().is_some_and(|tag| tag.contains("--"))) {
            return Err(base_direction());
        }
        self.check_size(match &term {
            Term::NamedNode(iri) => iri.as_str().len(),
            Term::BlankNode(node) => node.as_str().len(),
            Term::Literal(literal) => literal.value().len().max(literal.datatype().as_str().len()),
            #[allow(unreachable_patterns, reason = "another crate may turn on RDF 1.2")]
            _ => 0,
        })?;
        match column.and_then(|column| self.row[column].replace(term)) {
            Some(_) => Err(malformed("a row binds a variable twice")),
            None => Ok(()),
        }
    }

    pub(super) fn end_row(&mut self) {
        self.rows.push(self.row.iter_mut().map(Option::take));
    }

    pub(super) fn take(&mut self) -> Batch {
        std::mem::replace(&mut self.rows, Batch::new(self.row.len()))
    }

    pub(super) fn blank_node(&self, label: &str) -> Term {
        crate::endpoint::labels::scoped(label, self.scope).into()
    }

    pub(super) fn check_size(&self, bytes: usize) -> Result<(), SourceError> {
        if bytes <= self.max_term_size {
            return Ok(());
        }
        let message = format!("a term in the answer is larger than the limit of {} bytes", self.max_term_size);
        Err(SourceError::new(SourceErrorKind::TooLarge, message))
    }

    /// Applies the limit on term size to input that is not parsed yet. Such input is at most one row,
    /// and an escape sequence takes up to six bytes for each byte of a term.
    pub(super) fn check_unread(&self, bytes: usize) -> Result<(), SourceError> {
        self.check_size(bytes.saturating_sub(4096) / 6 / self.row.len().clamp(1, 4))
    }
}

/// Two texts that differ only in their direction must not be taken for one.
pub(super) fn base_direction() -> SourceError {
    SourceError::new(SourceErrorKind::Malformed, "the answer has a text with a base direction, which is RDF 1.2")
}

pub(super) fn literal(value: String, language: Option<String>, datatype: Option<String>) -> Term {
    match (language.filter(|tag| !tag.is_empty()), datatype.filter(|iri| !iri.is_empty())) {
        (Some(tag), _) => Literal::new_language_tagged_literal_unchecked(value, tag.to_ascii_lowercase()),
        (None, Some(iri)) => Literal::new_typed_literal(value, NamedNode::new_unchecked(iri)),
        (None, None) => Literal::new_simple_literal(value),
    }
    .into()
}

/// Moves these columns out of a row. A column that is listed more than once is copied.
pub(in crate::endpoint) fn pick(row: &mut [Option<Term>], columns: &[usize]) -> Vec<Option<Term>> {
    let cell = |(index, column): (usize, &usize)| match columns[index + 1..].contains(column) {
        true => row[*column].clone(),
        false => row[*column].take(),
    };
    columns.iter().enumerate().map(cell).collect()
}
