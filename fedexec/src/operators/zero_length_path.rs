//! Property paths of no step.

use std::sync::Arc;

use fedplan::Plan;
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::Variable;

use crate::rows::{TableStream, TermId};
use crate::runtime::{Execution, Input, PhysicalOperator};

/// The paths of length zero between two variables: each node of the graph, at both ends.
#[derive(Debug, Clone)]
pub struct ZeroLengthPath {
    start: Variable,
    end: Variable,
    nodes: Arc<Plan>,
    known_nodes: Vec<Variable>,
}

impl ZeroLengthPath {
    /// `nodes` binds the first of the two ends to each node. Keys for one of the `known_nodes` come
    /// from triple patterns, so no member need be asked whether they are nodes.
    pub fn new([start, end]: [Variable; 2], nodes: Arc<Plan>, known_nodes: Vec<Variable>) -> Self {
        Self { start, end, nodes, known_nodes }
    }
}

impl PhysicalOperator for ZeroLengthPath {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let as_starts = |variable: &Variable| {
            let keys = input.keys().filter(|keys| keys.column(variable).is_some())?;
            Some(keys.distinct(std::slice::from_ref(variable)).renamed(vec![self.start.clone()]))
        };
        let nodes = match self.known_nodes.iter().find_map(as_starts) {
            Some(keys) => stream::iter([Ok(keys)]).boxed(),
            None => {
                let keys = as_starts(&self.start).or_else(|| as_starts(&self.end)).map(Arc::new);
                execution
                    .evaluate(&self.nodes, input.for_all_rows().with_keys(keys).with_demand(input.demand().as_guess()))
            }
        };
        let Self { start, end, .. } = self.clone();
        nodes.map_ok(move |table| table.with_values(&end, &table.values(&start).collect::<Vec<TermId>>())).boxed()
    }
}
