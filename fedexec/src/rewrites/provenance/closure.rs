//! Property paths of any length, with the marks of their edges.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::{Operator, Plan};
use hashbrown::HashSet;
use indexmap::IndexMap;
use oxrdf::Variable;

use super::marks::{MarkUnions, widened};
use crate::operators::{Edges, PartialPath, PathPattern, extension};
use crate::rows::{BATCH_ROWS, TableStream, UNBOUND};
use crate::runtime::{Execution, Input, PhysicalOperator, checkpoint};

/// Searches breadth-first as [`Closure`](crate::operators::Closure) does. A pair of ends gets the
/// marks of all shortest paths between them, which are known when the search has finished that depth.
#[derive(Clone)]
pub(super) struct MarkedClosure {
    /// Its label is the column of the step that has its marks.
    pub(super) pattern: PathPattern,
    pub(super) result: Variable,
}

impl MarkedClosure {
    pub(super) fn into_plan(self) -> Arc<Plan> {
        let PathPattern { ends: [start, end], step, edge: [from, to], graph, .. } = self.pattern.clone();
        let shape = widened(Plan::new(Operator::Closure { start, end, graph, step, from, to }), &self.result);
        extension("ClosureWithProvenance", &shape, move |_| self.clone())
    }
}

impl PhysicalOperator for MarkedClosure {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let (Self { pattern, result }, execution) = (self.clone(), execution.clone());
        Box::pin(try_stream! {
            let (mut unions, mut memory) = (MarkUnions::new(&execution), execution.budget().reserve());
            let (mut edges, mut frontier) = Edges::new(pattern, execution, input).await?;
            let mut marks = vec![UNBOUND; frontier.len()];
            let mut seen = HashSet::<PartialPath>::new();
            while !frontier.is_empty() {
                edges.read(&frontier).await?;
                let mut next = IndexMap::new();
                for (path, so_far) in frontier.into_iter().zip(marks) {
                    checkpoint().await;
                    let before = next.len();
                    for (longer, mark) in edges.extend(path).filter(|(longer, _)| !seen.contains(longer)) {
                        let this_way = unions.unite(so_far, mark)?;
                        let all_ways = next.entry(longer).or_insert(this_way);
                        *all_ways = unions.unite(*all_ways, this_way)?;
                    }
                    memory.add_rows(next.len() - before, 8)?;
                }
                seen.extend(next.keys().copied());
                let solutions = edges.solutions(next.iter().map(|(&path, &mark)| (path, mark)), &result);
                for table in solutions.chunks(BATCH_ROWS) {
                    yield table;
                }
                (frontier, marks) = next.into_iter().unzip();
            }
        })
    }
}
