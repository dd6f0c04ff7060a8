//! SPARQL's functions and operators, on rows of term ids.

use spargebra::algebra::Expression;

use crate::error::{Error, Result};
use crate::run::Run;
use crate::table::Table;
use crate::terms::Id;

/// The value of an expression without EXISTS for each row of its arguments.
pub(super) fn apply(run: &Run, expression: &Expression, arguments: &Table) -> Result<Vec<Id>> {
    let rows = {
        let terms = run.store.terms();
        arguments.rows().map(|row| row.iter().map(|&id| terms.get(id).cloned()).collect()).collect()
    };
    let values = run.evaluator.values(expression, arguments.variables(), rows);
    let values = values.map_err(|error| Error::Unusable(error.to_string()))?;
    let mut terms = run.store.terms();
    values.into_iter().map(|value| terms.intern(value)).collect()
}
