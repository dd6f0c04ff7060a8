//! Projection.

use std::sync::Arc;

use fedplan::Plan;

use crate::rows::TableStream;
use crate::runtime::{Execution, Input, PhysicalOperator};

/// Projection. It only hands its input's rows on, since the execution gives every table the columns of its node.
#[derive(Debug, Clone)]
pub struct Project {
    inner: Arc<Plan>,
}

impl Project {
    /// A projection of a plan.
    pub fn new(inner: Arc<Plan>) -> Self {
        Self { inner }
    }
}

impl PhysicalOperator for Project {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        // Below a projection, the same name may be another variable.
        execution.evaluate(&self.inner, input.with_upcoming(Vec::new()))
    }
}
