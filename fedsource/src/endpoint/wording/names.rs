//! The variables of a SERVICE keep their names, since some servers go by them.

use std::collections::HashMap;

use fedcore::algebra::rename_variables;
use oxrdf::Variable;
use spargebra::algebra::GraphPattern;

use crate::endpoint::results::column_variable;

/// Undoes the renaming of a request's only subquery, and returns the name of each column.
///
/// `originals` has the subquery's own name for each new one. Nothing changes if one of them is also
/// the name of a column that the request has added.
pub(super) fn restore(
    pattern: &mut GraphPattern,
    originals: &HashMap<Variable, Variable>,
    width: usize,
) -> Vec<Variable> {
    let columns: Vec<Variable> = (0..width).map(column_variable).collect();
    let is_added = |name: &Variable| columns.contains(name) && !originals.contains_key(name);
    if originals.values().any(is_added) {
        return columns;
    }
    let original = |name: &Variable| originals.get(name).unwrap_or(name).clone();
    rename_variables(pattern, &mut |variable| *variable = original(variable));
    columns.iter().map(original).collect()
}
