//! The rows under test, inside the pattern of an EXISTS.

use futures::{StreamExt, stream};

use crate::rows::{Table, TableStream};
use crate::runtime::{Execution, Input, PhysicalOperator};

/// The rows that the enclosing EXISTS tests, which its pattern joins like any others.
#[derive(Debug, Clone, Copy, Default)]
pub struct OuterRows;

impl PhysicalOperator for OuterRows {
    fn evaluate(&self, _: &Execution, input: Input) -> TableStream {
        stream::iter([Ok(input.outer_rows().map(|rows| Table::clone(rows)).unwrap_or_default())]).boxed()
    }
}
