//! The buffer in which the parsers collect terms and rows.

use fedcore::{Batch, SourceError, SourceErrorKind, rdf12};
use oxrdf::{Literal, NamedNode, Term, TermRef, Variable};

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
        for atom in rdf12::atoms(&term) {
            self.check_size(match atom {
                TermRef::NamedNode(iri) => iri.as_str().len(),
                TermRef::BlankNode(node) => node.as_str().len(),
                TermRef::Literal(literal) => literal.value().len().max(literal.datatype().as_str().len()),
                #[allow(unreachable_patterns, reason = "a triple term is no atom")]
                _ => 0,
            })?;
        }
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

/// The parts of a literal, as they are read.
#[derive(Default)]
pub(super) struct LiteralTags {
    pub(super) language: Option<String>,
    pub(super) direction: Option<String>,
    pub(super) datatype: Option<String>,
}

impl LiteralTags {
    pub(super) fn literal(self, value: String) -> Result<Term, SourceError> {
        let stated = |part: Option<String>| part.filter(|text| !text.is_empty());
        let literal = match (stated(self.language), stated(self.datatype)) {
            (Some(mut tag), _) => {
                tag.extend(stated(self.direction).map(|direction| format!("--{direction}")));
                tag.make_ascii_lowercase();
                rdf12::tagged_literal(value, &tag).ok_or_else(|| invalid_term("a literal with a base direction"))?
            }
            (None, Some(iri)) => Literal::new_typed_literal(value, NamedNode::new_unchecked(iri)),
            (None, None) => Literal::new_simple_literal(value),
        };
        Ok(literal.into())
    }
}

/// The subject, the predicate and the object of a triple term, as far as they have been read.
#[derive(Default)]
pub(super) struct OpenTriple {
    parts: [Option<Term>; 3],
    /// The index of the part that is being read.
    pub(super) position: Option<usize>,
}

impl OpenTriple {
    pub(super) const POSITIONS: [&str; 3] = ["subject", "predicate", "object"];

    /// Starts a triple term inside so many others.
    pub(super) fn at_depth(depth: usize) -> Result<Self, SourceError> {
        if depth >= rdf12::MOST_NESTING {
            let message = format!("triple terms in the answer are nested more than {} deep", rdf12::MOST_NESTING);
            return Err(SourceError::new(SourceErrorKind::TooLarge, message));
        }
        Ok(Self::default())
    }

    pub(super) fn set(&mut self, term: Term) -> Result<(), SourceError> {
        match self.position.map(|position| self.parts[position].replace(term)) {
            Some(None) => Ok(()),
            _ => Err(invalid_term("a triple term")),
        }
    }

    pub(super) fn finish(self) -> Result<Term, SourceError> {
        let [Some(subject), Some(predicate), Some(object)] = self.parts else {
            return Err(invalid_term("a triple term"));
        };
        rdf12::triple_term([subject, predicate, object]).ok_or_else(|| invalid_term("a triple term"))
    }
}

fn invalid_term(kind: &str) -> SourceError {
    let cause = if rdf12::IS_ON { "in the answer is not valid in RDF 1.2" } else { rdf12::NEEDS_FEATURE };
    SourceError::new(SourceErrorKind::Malformed, format!("{kind} {cause}"))
}

/// Moves these columns out of a row. A column that is listed more than once is copied.
pub(in crate::endpoint) fn pick(row: &mut [Option<Term>], columns: &[usize]) -> Vec<Option<Term>> {
    let cell = |(index, column): (usize, &usize)| match columns[index + 1..].contains(column) {
        true => row[*column].clone(),
        false => row[*column].take(),
    };
    columns.iter().enumerate().map(cell).collect()
}
