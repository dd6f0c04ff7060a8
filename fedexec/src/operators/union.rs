//! UNION.

use std::sync::Arc;

use fedplan::Plan;
use futures::{StreamExt, stream};

use crate::rows::TableStream;
use crate::runtime::{Execution, Input, PhysicalOperator};

/// UNION: evaluates its branches side by side, and hands on their rows as they come.
#[derive(Debug, Clone)]
pub struct Union {
    branches: Vec<Arc<Plan>>,
}

impl Union {
    /// The union of some plans.
    pub fn new(branches: Vec<Arc<Plan>>) -> Self {
        Self { branches }
    }
}

impl PhysicalOperator for Union {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let input = input.with_upcoming(Vec::new());
        stream::select_all(self.branches.iter().map(|branch| execution.evaluate(branch, input.clone()))).boxed()
    }
}
