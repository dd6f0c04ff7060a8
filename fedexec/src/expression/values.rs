//! SPARQL's functions and operators, on rows of term ids.

use std::sync::Arc;

use fedcore::algebra::{expression_variables, is_volatile};
use fedcore::expression::Evaluator;
use oxrdf::{Literal, Variable};
use spargebra::algebra::Expression;

use crate::error::{Error, Result};
use crate::rows::{RowSet, Table, TermId, TermStore};

/// The value of an expression without EXISTS in each row; unbound where it is an error.
pub(crate) fn values(
    expression: &Expression,
    table: &Table,
    evaluator: &Evaluator,
    store: &TermStore,
) -> Result<Vec<TermId>> {
    match expression {
        Expression::Variable(variable) => return Ok(table.values(variable).collect()),
        Expression::Literal(literal) => {
            return Ok(vec![store.terms().intern(Some(literal.clone().into()))?; table.len()]);
        }
        _ => {}
    }
    let arguments = table.project(expression_variables(expression).into_iter().collect::<Vec<Variable>>());
    if is_volatile(expression) {
        return apply(expression, &arguments, evaluator, store);
    }
    // Equal arguments are evaluated once.
    let mut distinct = RowSet::new(Arc::clone(arguments.variables()));
    let places: Vec<usize> = arguments.rows().map(|row| distinct.insert(row).0).collect();
    let values = apply(expression, distinct.table(), evaluator, store)?;
    Ok(places.into_iter().map(|place| values[place]).collect())
}

pub(crate) fn boolean_id(value: bool, store: &TermStore) -> Result<TermId> {
    store.terms().intern(Some(Literal::from(value).into()))
}

fn apply(expression: &Expression, arguments: &Table, evaluator: &Evaluator, store: &TermStore) -> Result<Vec<TermId>> {
    let rows = {
        let terms = store.terms();
        arguments.rows().map(|row| row.iter().map(|&id| terms.get(id).cloned()).collect()).collect()
    };
    let values = evaluator.values(expression, arguments.variables(), rows);
    let values = values.map_err(|error| Error::Unusable(error.to_string()))?;
    let mut terms = store.terms();
    values.into_iter().map(|value| terms.intern(value)).collect()
}
