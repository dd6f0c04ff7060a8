//! Property paths of any length, with the marks of their edges.

use std::sync::Arc;

use async_stream::try_stream;
use fedcore::Reservation;
use fedplan::{Operator, Plan};
use futures::TryStreamExt;
use hashbrown::{HashMap, HashSet};
use indexmap::IndexMap;
use oxrdf::{Term, Variable};
use spargebra::term::TermPattern;

use super::marks::{MarkUnions, widened};
use crate::error::Result;
use crate::operators::extension;
use crate::rows::{BATCH_ROWS, Table, TableStream, TermId, UNBOUND};
use crate::runtime::{Execution, Input, PhysicalOperator, checkpoint};

/// A path so far: where it began, its graph, and where it has got to.
type PartialPath = [TermId; 3];

/// Searches breadth-first as [`Closure`](crate::operators::Closure) does. A pair of ends gets the
/// marks of all shortest paths between them, which are known when the search has finished that depth.
#[derive(Clone)]
pub(super) struct MarkedClosure {
    pub(super) ends: [TermPattern; 2],
    pub(super) step: Arc<Plan>,
    pub(super) edge: [Variable; 2],
    pub(super) graph: Option<Variable>,
    /// The column of the step that has its marks.
    pub(super) mark: Variable,
    pub(super) result: Variable,
}

impl MarkedClosure {
    pub(super) fn into_plan(self) -> Arc<Plan> {
        let Self { ends: [start, end], step, edge: [from, to], graph, .. } = self.clone();
        let shape = widened(Plan::new(Operator::Closure { start, end, graph, step, from, to }), &self.result);
        extension("ClosureWithProvenance", &shape, move |_| self.clone())
    }

    /// The step's columns for the near end, the graph, the far end and the mark.
    fn columns(&self) -> [Variable; 4] {
        // The step has no column of this name, so without a graph variable the graph is unbound.
        let graph = self.graph.clone().unwrap_or_else(|| Variable::new_unchecked(""));
        [self.edge[0].clone(), graph, self.edge[1].clone(), self.mark.clone()]
    }

    fn solutions(&self, paths: &IndexMap<PartialPath, TermId>, goals: Option<&HashSet<TermId>>) -> Table {
        let [from, graph, to, _] = self.columns();
        let mut table = Table::new(vec![from, graph, to, self.result.clone()]);
        for (path, &mark) in paths.iter().filter(|(path, _)| goals.is_none_or(|goals| goals.contains(&path[2]))) {
            table.push(path.iter().copied().chain([mark]));
        }
        for (end, column) in self.ends.iter().zip(&self.edge) {
            if let TermPattern::Variable(variable) = end {
                table = table.with_values(variable, &table.values(column).collect::<Vec<TermId>>());
            }
        }
        table
    }
}

impl PhysicalOperator for MarkedClosure {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let (mut search, execution) = (self.clone(), execution.clone());
        Box::pin(try_stream! {
            let mut seeds = known_values(&search.ends[0], &input, &execution)?;
            let mut goals = known_values(&search.ends[1], &input, &execution)?;
            if seeds.is_none() && goals.is_some() {
                search.ends.reverse();
                search.edge.reverse();
                std::mem::swap(&mut seeds, &mut goals);
            }
            let goals: Option<HashSet<TermId>> = goals.map(HashSet::from_iter);
            let mut edges = Edges { out: HashMap::new(), memory: execution.budget().reserve() };
            let has_all_edges = seeds.is_none();
            if has_all_edges {
                edges.add(execution.evaluate(&search.step, input.for_all_rows().with_keys(None)), &search, None).await?;
            }
            let seeds = seeds.unwrap_or_else(|| edges.out.keys().copied().collect());
            let mut frontier: IndexMap<PartialPath, TermId> =
                seeds.into_iter().map(|seed| ([seed, UNBOUND, seed], UNBOUND)).collect();
            let (mut asked, mut seen) = (HashSet::new(), HashSet::<PartialPath>::new());
            let (mut unions, mut memory) = (MarkUnions::new(&execution), execution.budget().reserve());
            while !frontier.is_empty() {
                let new: Vec<TermId> = frontier.keys().map(|path| path[2]).filter(|node| asked.insert(*node)).collect();
                if !has_all_edges && !new.is_empty() {
                    let keys = Table::from_cells(vec![search.edge[0].clone()], new.clone(), new.len());
                    let rows = execution.evaluate(&search.step, input.for_partners_of(&keys, &search.step));
                    edges.add(rows, &search, Some(new.into_iter().collect())).await?;
                }
                let mut next = IndexMap::new();
                for ([origin, graph, at], so_far) in frontier {
                    checkpoint().await;
                    let before = next.len();
                    for &[own_graph, to, mark] in edges.out.get(&at).into_iter().flatten() {
                        let path = [origin, own_graph, to];
                        if (graph == UNBOUND || graph == own_graph) && !seen.contains(&path) {
                            let this_way = unions.unite(so_far, mark)?;
                            let all_ways = next.entry(path).or_insert(this_way);
                            *all_ways = unions.unite(*all_ways, this_way)?;
                        }
                    }
                    memory.add_rows(next.len() - before, 8)?;
                }
                seen.extend(next.keys().copied());
                let solutions = search.solutions(&next, goals.as_ref());
                for table in solutions.chunks(BATCH_ROWS) {
                    yield table;
                }
                frontier = next;
            }
        })
    }
}

/// The values of one end, if it is a constant or has keys.
fn known_values(end: &TermPattern, input: &Input, execution: &Execution) -> Result<Option<Vec<TermId>>> {
    let TermPattern::Variable(variable) = end else {
        return Ok(Some(vec![execution.store().terms().intern(Term::try_from(end.clone()).ok())?]));
    };
    let keys = input.keys().filter(|keys| keys.column(variable).is_some());
    Ok(keys.map(|keys| keys.distinct(std::slice::from_ref(variable)).values(variable).collect()))
}

/// For each node, the graph, the far end and the mark of its edges.
struct Edges {
    out: HashMap<TermId, Vec<[TermId; 3]>>,
    memory: Reservation,
}

impl Edges {
    async fn add(
        &mut self,
        mut rows: TableStream,
        search: &MarkedClosure,
        wanted: Option<HashSet<TermId>>,
    ) -> Result<()> {
        while let Some(table) = rows.try_next().await? {
            self.memory.add_rows(table.len(), 8)?;
            for edge in table.project(search.columns()).rows() {
                if wanted.as_ref().is_none_or(|wanted| wanted.contains(&edge[0])) {
                    self.out.entry(edge[0]).or_default().push([edge[1], edge[2], edge[3]]);
                }
            }
        }
        Ok(())
    }
}
