//! LATERAL.

use std::sync::Arc;

use fedplan::Plan;
use oxrdf::Variable;

use super::bind_join::join;
use crate::rows::{JoinIndex, TableStream};
use crate::runtime::{Execution, Input, PhysicalOperator, for_each_chunk};

/// LATERAL: evaluates its right side once for each chunk of the left's rows, so that their values travel as
/// blocks of keys.
#[derive(Debug, Clone)]
pub struct Lateral {
    left: Arc<Plan>,
    right: Arc<Plan>,
    tag: Variable,
    parameters: Vec<Variable>,
}

impl Lateral {
    /// The right side reads the `parameters` of the left's rows, and gives the number of each in `tag`.
    pub fn new(left: Arc<Plan>, right: Arc<Plan>, tag: Variable, parameters: Vec<Variable>) -> Self {
        Self { left, right, tag, parameters }
    }
}

impl PhysicalOperator for Lateral {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let Self { left, right, tag, parameters } = self.clone();
        let left_rows = execution.evaluate(&left, input.without_limit());
        let (execution, demand) = (execution.clone(), input.demand());
        for_each_chunk(left_rows, demand, move |chunk| {
            // The number is never looked at as a term, so any id but the unbound one will do.
            let outer_rows = chunk.project(parameters.as_slice()).with_column(&tag, 1..);
            let partners = execution.evaluate(&right, Input::for_outer_rows(outer_rows).with_demand(demand.as_guess()));
            join(JoinIndex::new(chunk.with_column(&tag, 1..), right.variables()), partners)
        })
    }
}
