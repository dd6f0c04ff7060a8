//! Property paths of any length.

use std::sync::Arc;

use async_stream::try_stream;
use fedplan::Plan;
use futures::{StreamExt, TryStreamExt, stream};
use hashbrown::{HashMap, HashSet};
use oxrdf::{Term, Variable};
use spargebra::term::TermPattern;

use super::{Input, bind_or_check, checkpoint, evaluate};
use crate::error::Result;
use crate::run::{Rows, Run};
use crate::table::{BATCH_ROWS, Table};
use crate::terms::{Id, UNBOUND};
use fedcore::Reservation;

/// A path so far: where it began, its graph, and where it has got to.
type Walk = [Id; 3];

/// The edges that have been read, in the direction of the search.
struct Edges {
    /// For each node, the graph and the other end of its edges.
    out: HashMap<Id, Vec<(Id, Id)>>,
    /// The nodes whose edges are all here; `None` if all nodes' are.
    asked: Option<HashSet<Id>>,
    /// The step's columns for the near end, the graph and the far end.
    columns: [Variable; 3],
    memory: Reservation,
}

impl Edges {
    /// Reads the edges of those nodes that lack them, in one round.
    async fn read(
        &mut self,
        nodes: impl Iterator<Item = Id>,
        run: &Arc<Run>,
        step: &Arc<Plan>,
        input: &Input,
    ) -> Result<()> {
        let Some(asked) = &mut self.asked else { return Ok(()) };
        let new: Vec<Id> = nodes.filter(|node| asked.insert(*node)).collect();
        if new.is_empty() {
            return Ok(());
        }
        let keys = Table::from_cells(vec![self.columns[0].clone()], new.clone(), new.len());
        let rows = evaluate(run, step, input.keyed_by(&keys, step));
        self.add(rows, Some(new.into_iter().collect())).await
    }

    async fn add(&mut self, mut rows: Rows, wanted: Option<HashSet<Id>>) -> Result<()> {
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
    fn extend(&self, [origin, graph, at]: Walk) -> impl Iterator<Item = Walk> {
        let edges = self.out.get(&at).into_iter().flatten();
        edges.filter(move |edge| graph == UNBOUND || edge.0 == graph).map(move |&(graph, to)| [origin, graph, to])
    }
}

/// A breadth-first search from the end that is known, with one round for each frontier.
pub(super) fn closure(
    run: &Arc<Run>,
    mut ends: [&TermPattern; 2],
    graph: Option<&Variable>,
    step: &Arc<Plan>,
    mut edge: [&Variable; 2],
    input: &Input,
) -> Rows {
    let seeds_of = |end: &TermPattern| match end {
        TermPattern::Variable(variable) => {
            let keys = input.keys.as_ref().filter(|keys| keys.column(variable).is_some())?;
            Some(Ok(keys.distinct(std::slice::from_ref(variable)).values(variable).collect::<Vec<Id>>()))
        }
        constant => Some(run.store.terms().intern(Term::try_from(constant.clone()).ok()).map(|id| vec![id])),
    };
    let mut seeds = ends.map(seeds_of);
    if seeds[0].is_none() && seeds[1].is_some() {
        ends.reverse();
        edge.reverse();
        seeds.reverse();
    }
    // The step has no column of this name, so without a graph variable the graph is unbound.
    let no_graph = Variable::new_unchecked("");
    let columns = [edge[0].clone(), graph.unwrap_or(&no_graph).clone(), edge[1].clone()];
    let (run, step, input, ends) = (Arc::clone(run), Arc::clone(step), input.clone(), ends.map(Clone::clone));
    Box::pin(try_stream! {
        let [seeds, goals] = seeds;
        let goals: Option<HashSet<Id>> = goals.transpose()?.map(HashSet::from_iter);
        let (mut memory, asked) = (run.store.budget.reserve(), seeds.is_some().then(HashSet::new));
        let mut edges = Edges { out: HashMap::new(), asked, columns: columns.clone(), memory: run.store.budget.reserve() };
        let seeds = match seeds {
            Some(seeds) => seeds?,
            None => {
                edges.add(evaluate(&run, &step, Input { keys: None, ..input.exhaustive() }), None).await?;
                edges.out.keys().copied().collect()
            }
        };
        let mut frontier: Vec<Walk> = seeds.into_iter().map(|seed| [seed, UNBOUND, seed]).collect();
        let mut seen = HashSet::<Walk>::new();
        while !frontier.is_empty() {
            let nodes: Vec<Id> = frontier.iter().map(|walk| walk[2]).collect();
            edges.read(nodes.into_iter(), &run, &step, &input).await?;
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

fn solutions(walks: &[Walk], ends: &[TermPattern; 2], columns: &[Variable; 3], goals: Option<&HashSet<Id>>) -> Table {
    let mut table = Table::new(columns.as_slice());
    walks.iter().filter(|walk| goals.is_none_or(|goals| goals.contains(&walk[2]))).for_each(|walk| table.push(*walk));
    for (end, column) in ends.iter().zip([&columns[0], &columns[2]]) {
        if let TermPattern::Variable(variable) = end {
            table = bind_or_check(&table, variable, &table.values(column).collect::<Vec<Id>>());
        }
    }
    table
}

pub(super) fn zero_length(
    run: &Arc<Run>,
    [start, end]: [&Variable; 2],
    nodes: &Arc<Plan>,
    trusted: &[Variable],
    input: &Input,
) -> Rows {
    let keyed = |variable: &Variable| {
        let keys = input.keys.as_ref().filter(|keys| keys.column(variable).is_some())?;
        Some(keys.distinct(std::slice::from_ref(variable)).renamed(vec![start.clone()]))
    };
    let rows = match trusted.iter().find_map(keyed) {
        Some(keys) => stream::iter([Ok(keys)]).boxed(),
        None => {
            let keys = keyed(start).or_else(|| keyed(end)).map(Arc::new);
            evaluate(run, nodes, Input { keys, demand: input.demand, ..input.exhaustive() })
        }
    };
    let (start, end) = (start.clone(), end.clone());
    rows.map_ok(move |table| bind_or_check(&table, &end, &table.values(&start).collect::<Vec<Id>>())).boxed()
}
