//! Reading answers, and comparing them.

use std::collections::BTreeMap;

use futures::TryStreamExt;
use oxrdf::Term;

use super::Rule;
use super::violation::{Breach, require};
use crate::{Batch, Context, Source, SourceError, Subquery};

pub(super) type Row = Vec<Option<Term>>;

impl From<SourceError> for Breach {
    fn from(error: SourceError) -> Self {
        Self(Rule::Answers, format!("failed: {error}"))
    }
}

/// The rows that a caller would keep: a source may ignore bindings.
pub(super) async fn ask(source: &dyn Source, subquery: &Subquery) -> Result<Vec<Row>, Breach> {
    let (mut batches, mut rows) = (source.evaluate(subquery.clone(), &Context::default()), Vec::new());
    while let Some(batch) = batches.try_next().await? {
        rows.extend(rows_of(&batch, subquery.variables.len())?.filter(|row| is_wanted(row, subquery)));
    }
    Ok(rows)
}

pub(super) fn rows_of(batch: &Batch, width: usize) -> Result<impl Iterator<Item = Row>, Breach> {
    require(batch.width() == width, Rule::Columns, || format!("gave {} columns for {width}", batch.width()))?;
    Ok(batch.rows().map(<[_]>::to_vec))
}

pub(super) fn is_wanted(row: &Row, subquery: &Subquery) -> bool {
    subquery.bindings.as_ref().is_none_or(|bindings| {
        let cell = |variable| row[subquery.variables.iter().position(|own| own == variable)?].as_ref();
        bindings.rows.iter().any(|key| bindings.variables.iter().map(cell).eq(key.iter().map(Some)))
    })
}

/// RDF lets a source write a blank node as a well-known IRI.
pub(super) fn is_blank(term: &Term) -> bool {
    term.is_blank_node() || matches!(term, Term::NamedNode(iri) if iri.as_str().contains("/.well-known/genid/"))
}

/// A row without the labels of its blank nodes.
pub(super) fn masked(row: &Row) -> String {
    let show = |cell: &Option<Term>| match cell {
        Some(term) if is_blank(term) => "[]".to_owned(),
        Some(term) => term.to_string(),
        None => "UNDEF".to_owned(),
    };
    format!("({})", row.iter().map(show).collect::<Vec<_>>().join(" "))
}

/// Whether the rows are among the expected ones, and as many as `limit` allows.
pub(super) fn compare(actual: &[Row], expected: &[Row], limit: Option<usize>) -> Result<(), Breach> {
    let mut missing: BTreeMap<String, isize> = BTreeMap::new();
    for (rows, step) in [(expected, 1), (actual, -1)] {
        rows.iter().for_each(|row| *missing.entry(masked(row)).or_default() += step);
    }
    if let Some((row, _)) = missing.iter().find(|(_, count)| **count < 0) {
        return Err(Breach(Rule::Sound, format!("gave {row}, which is no solution or came too often")));
    }
    let needed = limit.map_or(expected.len(), |limit| limit.min(expected.len()));
    match missing.iter().find(|(_, count)| **count > 0 && actual.len() < needed) {
        Some((row, _)) => Err(Breach(Rule::Complete, format!("gave {} rows of {needed}, and not {row}", actual.len()))),
        None => Ok(()),
    }
}
