//! Property paths of any length.

use std::sync::Arc;

use async_stream::try_stream;
use fedcore::Reservation;
use fedplan::Plan;
use futures::TryStreamExt;
use hashbrown::{HashMap, HashSet};
use oxrdf::{Term, Variable};
use spargebra::term::TermPattern;

use crate::error::Result;
use crate::rows::{BATCH_ROWS, Table, TableStream, TermId, UNBOUND};
use crate::runtime::{Execution, Input, PhysicalOperator, checkpoint};

/// A path so far: where it began, its graph, and where it has got to.
type PartialPath = [TermId; 3];

/// The edges that have been read, in the direction of the search.
struct Edges {
    /// For each node, the graph and the other end of its edges.
    out: HashMap<TermId, Vec<(TermId, TermId)>>,
    /// The nodes whose edges are all here; `None` if all nodes' are.
    asked: Option<HashSet<TermId>>,
    /// The step's columns for the near end, the graph and the far end.
    columns: [Variable; 3],
    memory: Reservation,
}

impl Edges {
    /// Reads the edges of those nodes that lack them, in one round.
    async fn read(
        &mut self,
        nodes: impl Iterator<Item = TermId>,
        execution: &Execution,
        step: &Arc<Plan>,
        input: &Input,
    ) -> Result<()> {
        let Some(asked) = &mut self.asked else { return Ok(()) };
        let new: Vec<TermId> = nodes.filter(|node| asked.insert(*node)).collect();
        if new.is_empty() {
            return Ok(());
        }
        let keys = Table::from_cells(vec![self.columns[0].clone()], new.clone(), new.len());
        let rows = execution.evaluate(step, input.for_partners_of(&keys, step));
        self.add(rows, Some(new.into_iter().collect())).await
    }

    async fn add(&mut self, mut rows: TableStream, wanted: Option<HashSet<TermId>>) -> Result<()> {
        while let Some(table) = rows.try_next().await? {
            self.memory.add_rows(table.len(), 8)?;
            for edge in table.project(self.columns.as_slice()).rows() {
                if wanted.as_ref().is_none_or(|wanted| wanted.contains(&edge[0])) {
                    self.out.entry(edge[0]).or_default().push((edge[1], edge[2]));
                }
            }
        }
        Ok(())
    }

    /// One more step. A walk without a graph takes that of its first edge.
    fn extend(&self, [origin, graph, at]: PartialPath) -> impl Iterator<Item = PartialPath> {
        let edges = self.out.get(&at).into_iter().flatten();
        edges.filter(move |edge| graph == UNBOUND || edge.0 == graph).map(move |&(graph, to)| [origin, graph, to])
    }
}

/// Property paths of one or more steps. It searches breadth-first from the end that is known, with
/// one round of requests for each frontier.
#[derive(Debug, Clone)]
pub struct Closure {
    ends: [TermPattern; 2],
    step: Arc<Plan>,
    edge: [Variable; 2],
    graph: Option<Variable>,
}

impl Closure {
    /// The paths between two `ends`. Each solution of `step` is an edge, from the first variable of
    /// `edge` to the second.
    pub fn new(ends: [TermPattern; 2], step: Arc<Plan>, edge: [Variable; 2]) -> Self {
        Self { ends, step, edge, graph: None }
    }

    /// Keeps each path inside one graph, which `step` binds to this variable.
    #[must_use]
    pub fn within(self, graph: Option<Variable>) -> Self {
        Self { graph, ..self }
    }
}

impl PhysicalOperator for Closure {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        search(self.clone(), execution.clone(), input)
    }
}

fn search(Closure { mut ends, step, mut edge, graph }: Closure, execution: Execution, input: Input) -> TableStream {
    let seeds_of = |end: &TermPattern| match end {
        TermPattern::Variable(variable) => {
            let keys = input.keys().filter(|keys| keys.column(variable).is_some())?;
            Some(Ok(keys.distinct(std::slice::from_ref(variable)).values(variable).collect::<Vec<TermId>>()))
        }
        constant => Some(execution.store().terms().intern(Term::try_from(constant.clone()).ok()).map(|id| vec![id])),
    };
    let mut seeds = ends.each_ref().map(seeds_of);
    if seeds[0].is_none() && seeds[1].is_some() {
        ends.reverse();
        edge.reverse();
        seeds.reverse();
    }
    // The step has no column of this name, so without a graph variable the graph is unbound.
    let no_graph = Variable::new_unchecked("");
    let columns = [edge[0].clone(), graph.unwrap_or(no_graph), edge[1].clone()];
    Box::pin(try_stream! {
        let [seeds, goals] = seeds;
        let goals: Option<HashSet<TermId>> = goals.transpose()?.map(HashSet::from_iter);
        let (mut memory, asked) = (execution.budget().reserve(), seeds.is_some().then(HashSet::new));
        let mut edges = Edges { out: HashMap::new(), asked, columns: columns.clone(), memory: execution.budget().reserve() };
        let seeds = match seeds {
            Some(seeds) => seeds?,
            None => {
                edges.add(execution.evaluate(&step, input.for_all_rows().with_keys(None)), None).await?;
                edges.out.keys().copied().collect()
            }
        };
        let mut frontier: Vec<PartialPath> = seeds.into_iter().map(|seed| [seed, UNBOUND, seed]).collect();
        let mut seen = HashSet::<PartialPath>::new();
        while !frontier.is_empty() {
            let nodes: Vec<TermId> = frontier.iter().map(|walk| walk[2]).collect();
            edges.read(nodes.into_iter(), &execution, &step, &input).await?;
            let (mut next, mut reported) = (Vec::new(), 0);
            for (at, &walk) in frontier.iter().enumerate() {
                checkpoint().await;
                next.extend(edges.extend(walk).filter(|walk| seen.insert(*walk)));
                let new = &next[reported..];
                if new.len() >= BATCH_ROWS || at + 1 == frontier.len() {
                    memory.add_rows(new.len(), 4)?;
                    yield solutions(new, &ends, &columns, goals.as_ref());
                    reported = next.len();
                }
            }
            frontier = next;
        }
    })
}

fn solutions(
    walks: &[PartialPath],
    ends: &[TermPattern; 2],
    columns: &[Variable; 3],
    goals: Option<&HashSet<TermId>>,
) -> Table {
    let mut table = Table::new(columns.as_slice());
    walks.iter().filter(|walk| goals.is_none_or(|goals| goals.contains(&walk[2]))).for_each(|walk| table.push(*walk));
    for (end, column) in ends.iter().zip([&columns[0], &columns[2]]) {
        if let TermPattern::Variable(variable) = end {
            table = table.with_values(variable, &table.values(column).collect::<Vec<TermId>>());
        }
    }
    table
}
