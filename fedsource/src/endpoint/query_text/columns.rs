//! The names that a job's variables have in a request.

use std::collections::HashMap;

use fedcore::algebra::rename_variables;
use oxrdf::Variable;
use spargebra::algebra::GraphPattern;

use crate::endpoint::results::column_variable;

/// Gives one job's variables their columns.
pub(super) struct Columns {
    numbers: HashMap<Variable, usize>,
    hidden: HashMap<Variable, usize>,
    next: usize,
    /// The column that marks the job's rows, as long as no variable has taken it.
    pub(super) unused_marker: Option<usize>,
}

impl Columns {
    pub(super) fn new(marker: Option<usize>, first_shared: usize) -> Self {
        Self { numbers: HashMap::new(), hidden: HashMap::new(), next: first_shared, unused_marker: marker }
    }

    /// A column for a variable that every row binds, and that can therefore be the marker.
    pub(super) fn add_certain(&mut self, variable: &Variable) -> usize {
        if !self.numbers.contains_key(variable)
            && let Some(marker) = self.unused_marker.take()
        {
            self.numbers.insert(variable.clone(), marker);
        }
        self.add(variable)
    }

    pub(super) fn add(&mut self, variable: &Variable) -> usize {
        *self.numbers.entry(variable.clone()).or_insert_with(|| {
            self.next += 1;
            self.next - 1
        })
    }

    /// Gives every variable the name of its column, or a name that is no column's.
    pub(super) fn rename(&mut self, pattern: &mut GraphPattern) {
        rename_variables(pattern, &mut |variable| {
            let count = self.hidden.len();
            *variable = match self.numbers.get(variable) {
                Some(column) => column_variable(*column),
                None => hidden_variable(*self.hidden.entry(variable.clone()).or_insert(count)),
            };
        });
    }

    /// For each name that [`rename`](Self::rename) has given, the one that it replaced.
    pub(super) fn originals(&self) -> HashMap<Variable, Variable> {
        let columns = self.numbers.iter().map(|(original, column)| (column_variable(*column), original.clone()));
        columns
            .chain(self.hidden.iter().map(|(original, number)| (hidden_variable(*number), original.clone())))
            .collect()
    }

    pub(super) fn end(&self) -> usize {
        self.next
    }
}

fn hidden_variable(number: usize) -> Variable {
    Variable::new_unchecked(format!("h{number}"))
}
