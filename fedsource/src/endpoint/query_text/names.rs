//! The variables of a SERVICE keep their names, since some servers go by them.

use std::collections::{HashMap, HashSet};

use fedcore::algebra::rename_variables;
use oxrdf::Variable;
use spargebra::algebra::GraphPattern;

use crate::endpoint::results::column_variable;

/// Undoes the renaming of a request's only subquery, and returns the name of each column.
///
/// `originals` has the subquery's own name for each new one. Nothing changes if one of them is also
/// the name of a variable that the request has added.
pub(super) fn restore(
    pattern: &mut GraphPattern,
    mut originals: HashMap<Variable, Variable>,
    width: usize,
) -> Vec<Variable> {
    // The names of our own helper variables are not legal, so that they cannot meet a query's.
    originals.retain(|_, original| Variable::new(original.as_str()).is_ok());
    let columns: Vec<Variable> = (0..width).map(column_variable).collect();
    let mut is_taken = false;
    let kept: HashSet<&Variable> = originals.values().collect();
    rename_variables(pattern, &mut |variable| is_taken |= kept.contains(variable) && !originals.contains_key(variable));
    if is_taken {
        return columns;
    }
    let original = |name: &Variable| originals.get(name).unwrap_or(name).clone();
    rename_variables(pattern, &mut |variable| *variable = original(variable));
    columns.iter().map(original).collect()
}
