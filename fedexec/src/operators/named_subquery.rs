//! A subquery whose rows are the same in each place that includes it.

use std::sync::Arc;

use fedplan::Plan;

use crate::rows::TableStream;
use crate::runtime::{Execution, Input, PhysicalOperator};

/// Evaluates a plan once, and keeps its rows for all operators that read that same plan so.
#[derive(Debug, Clone)]
pub struct NamedSubquery {
    inner: Arc<Plan>,
}

impl NamedSubquery {
    /// The rows of this plan.
    pub fn new(inner: Arc<Plan>) -> Self {
        Self { inner }
    }
}

impl PhysicalOperator for NamedSubquery {
    fn evaluate(&self, execution: &Execution, _: Input) -> TableStream {
        execution.evaluate(&self.inner, Input::default().repeated())
    }
}
