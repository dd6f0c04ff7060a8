//! VALUES.

use std::sync::Arc;

use futures::{StreamExt, stream};
use oxrdf::{Term, Variable};

use crate::rows::TableStream;
use crate::runtime::{Execution, Input, PhysicalOperator};

/// Rows that are given in the query.
#[derive(Debug, Clone)]
pub struct Values {
    variables: Arc<[Variable]>,
    rows: Arc<[Vec<Option<Term>>]>,
}

impl Values {
    /// These rows, each with a cell for each variable.
    pub fn new(variables: Vec<Variable>, rows: Arc<[Vec<Option<Term>>]>) -> Self {
        Self { variables: variables.into(), rows }
    }
}

impl PhysicalOperator for Values {
    fn evaluate(&self, execution: &Execution, _: Input) -> TableStream {
        let columns = 0..self.variables.len();
        let cells = self.rows.iter().flat_map(|row| columns.clone().map(|column| row.get(column).cloned().flatten()));
        stream::iter([execution.store().table(Arc::clone(&self.variables), cells, self.rows.len())]).boxed()
    }
}
