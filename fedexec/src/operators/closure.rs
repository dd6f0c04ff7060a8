//! Property paths of any length.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::Plan;
use hashbrown::HashSet;
use oxrdf::Variable;
use spargebra::term::TermPattern;

use super::edges::{Edges, PartialPath, PathPattern};
use crate::rows::{BATCH_ROWS, TableStream, UNBOUND};
use crate::runtime::{Execution, Input, PhysicalOperator, checkpoint};

/// Property paths of one or more steps. It searches breadth-first from the end that is known, with
/// one round of requests for each frontier.
#[derive(Debug, Clone)]
pub struct Closure(PathPattern);

impl Closure {
    /// The paths between two `ends`. Each solution of `step` is an edge, from the first variable of
    /// `edge` to the second.
    pub fn new(ends: [TermPattern; 2], step: Arc<Plan>, edge: [Variable; 2]) -> Self {
        Self(PathPattern { ends, step, edge, graph: None, label: None })
    }

    /// Keeps each path inside one graph, which `step` binds to this variable.
    #[must_use]
    pub fn within(self, graph: Option<Variable>) -> Self {
        Self(PathPattern { graph, ..self.0 })
    }
}

impl PhysicalOperator for Closure {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let (pattern, execution) = (self.0.clone(), execution.clone());
        Box::pin(try_stream! {
            let mut memory = execution.budget().reserve();
            let (mut edges, mut frontier) = Edges::new(pattern, execution, input).await?;
            let mut seen = HashSet::<PartialPath>::new();
            let unread = Variable::new_unchecked("no value");
            while !frontier.is_empty() {
                edges.read(&frontier).await?;
                let (mut next, mut reported) = (Vec::new(), 0);
                for (at, &path) in frontier.iter().enumerate() {
                    checkpoint().await;
                    next.extend(edges.extend(path).map(|(longer, _)| longer).filter(|longer| seen.insert(*longer)));
                    let new = &next[reported..];
                    if new.len() >= BATCH_ROWS || at + 1 == frontier.len() {
                        memory.add_rows(new.len(), 4)?;
                        let solutions = edges.solutions(new.iter().map(|&path| (path, UNBOUND)), &unread);
                        yield solutions;
                        reported = next.len();
                    }
                }
                frontier = next;
            }
        })
    }
}
