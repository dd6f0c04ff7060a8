//! Reading answers, and comparing them.

use std::collections::BTreeMap;

use futures::TryStreamExt;
use oxrdf::Term;

use super::SourceRule;
use super::violation::{RuleFailure, require};
use crate::{Batch, Context, Source, SourceError, Subquery};

pub(super) type CheckedRow = Vec<Option<Term>>;

impl From<SourceError> for RuleFailure {
    fn from(error: SourceError) -> Self {
        Self(SourceRule::Answers, format!("failed: {error}"))
    }
}

/// Evaluates a subquery and returns the rows that a caller would keep. The others are dropped here
/// because a source may ignore bindings.
pub(super) async fn collect_rows(source: &dyn Source, subquery: &Subquery) -> Result<Vec<CheckedRow>, RuleFailure> {
    let mut batches = source.evaluate(subquery.clone(), &Context::default());
    let mut rows = Vec::new();
    while let Some(batch) = batches.try_next().await? {
        rows.extend(rows_of(&batch, subquery.variables.len())?.filter(|row| is_wanted(row, subquery)));
    }
    Ok(rows)
}

pub(super) fn rows_of(batch: &Batch, width: usize) -> Result<impl Iterator<Item = CheckedRow>, RuleFailure> {
    require(batch.width() == width, SourceRule::Columns, || format!("gave {} columns for {width}", batch.width()))?;
    Ok(batch.rows().map(<[_]>::to_vec))
}

pub(super) fn is_wanted(row: &CheckedRow, subquery: &Subquery) -> bool {
    subquery.bindings.as_ref().is_none_or(|bindings| {
        let cell = |variable| row[subquery.variables.iter().position(|own| own == variable)?].as_ref();
        bindings.rows.iter().any(|key| bindings.variables.iter().map(cell).eq(key.iter().map(Some)))
    })
}

/// Returns whether a term is a blank node, or the well-known IRI that RDF allows in place of one.
pub(super) fn is_blank(term: &Term) -> bool {
    term.is_blank_node() || matches!(term, Term::NamedNode(iri) if iri.as_str().contains("/.well-known/genid/"))
}

/// Formats a row without the labels of its blank nodes.
pub(super) fn masked(row: &CheckedRow) -> String {
    let show = |cell: &Option<Term>| match cell {
        Some(term) if is_blank(term) => "[]".to_owned(),
        Some(term) => term.to_string(),
        None => "UNDEF".to_owned(),
    };
    format!("({})", row.iter().map(show).collect::<Vec<_>>().join(" "))
}

/// Checks that every row is among the expected ones, and that none is missing unless `limit` has
/// been reached.
pub(super) fn compare(actual: &[CheckedRow], expected: &[CheckedRow], limit: Option<usize>) -> Result<(), RuleFailure> {
    let mut missing: BTreeMap<String, isize> = BTreeMap::new();
    for (rows, step) in [(expected, 1), (actual, -1)] {
        rows.iter().for_each(|row| *missing.entry(masked(row)).or_default() += step);
    }
    if let Some((row, _)) = missing.iter().find(|(_, count)| **count < 0) {
        return Err(RuleFailure(SourceRule::Sound, format!("gave {row}, which is no solution or came too often")));
    }
    let needed = limit.map_or(expected.len(), |limit| limit.min(expected.len()));
    match missing.iter().find(|(_, count)| **count > 0 && actual.len() < needed) {
        Some((row, _)) => {
            Err(RuleFailure(SourceRule::Complete, format!("gave {} rows of {needed}, and not {row}", actual.len())))
        }
        None => Ok(()),
    }
}
