//! The edges that a search along a property path reads.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use fedcore::Reservation;
use fedplan::Plan;
use futures::TryStreamExt;
use oxrdf::{Term, Variable};
use spargebra::term::TermPattern;

use crate::error::Result;
use crate::rows::{Table, TermId, UNBOUND};
use crate::runtime::{Execution, Input};

/// A path so far: where it began, its graph, and where it has got to.
pub(crate) type PartialPath = [TermId; 3];

/// The paths that are looked for.
#[derive(Debug, Clone)]
pub(crate) struct PathPattern {
    pub(crate) ends: [TermPattern; 2],
    /// Each of its solutions is an edge, from the first variable of `edge` to the second.
    pub(crate) step: Arc<Plan>,
    pub(crate) edge: [Variable; 2],
    pub(crate) graph: Option<Variable>,
    /// A column of the step whose value is kept with each edge.
    pub(crate) label: Option<Variable>,
}

/// The edges that have been read, in the direction of a search from the end that is known.
pub(crate) struct Edges {
    pattern: PathPattern,
    execution: Execution,
    input: Input,
    /// For each node, the graph, the far end and the label of its edges.
    out: HashMap<TermId, Vec<[TermId; 3]>>,
    /// The nodes whose edges are all here; `None` if all nodes' are.
    asked: Option<HashSet<TermId>>,
    /// The values of the far end, if they are known.
    goals: Option<HashSet<TermId>>,
    memory: Reservation,
}

impl Edges {
    /// Also gives the paths of no step that the search starts with. If neither end is known, it reads all edges.
    pub(crate) async fn new(
        mut pattern: PathPattern,
        execution: Execution,
        input: Input,
    ) -> Result<(Self, Vec<PartialPath>)> {
        let mut seeds = known_values(&pattern.ends[0], &input, &execution)?;
        let mut goals = known_values(&pattern.ends[1], &input, &execution)?;
        if seeds.is_none() && goals.is_some() {
            pattern.ends.reverse();
            pattern.edge.reverse();
            std::mem::swap(&mut seeds, &mut goals);
        }
        let (asked, goals) = (seeds.is_some().then(HashSet::new), goals.map(HashSet::from_iter));
        let memory = execution.budget().reserve();
        let mut edges = Self { pattern, execution, input, out: HashMap::new(), asked, goals, memory };
        if seeds.is_none() {
            edges.add(edges.input.for_all_rows().with_keys(None), None).await?;
        }
        let seeds = seeds.unwrap_or_else(|| edges.out.keys().copied().collect());
        Ok((edges, seeds.into_iter().map(|seed| [seed, UNBOUND, seed]).collect()))
    }

    /// Reads the edges that these paths may go on with, in one round.
    pub(crate) async fn read(&mut self, paths: &[PartialPath]) -> Result<()> {
        let Some(asked) = &mut self.asked else { return Ok(()) };
        let new: Vec<TermId> = paths.iter().map(|path| path[2]).filter(|node| asked.insert(*node)).collect();
        if new.is_empty() {
            return Ok(());
        }
        let keys = Table::from_cells(vec![self.pattern.edge[0].clone()], new.clone(), new.len());
        self.add(self.input.for_partners_of(&keys, &self.pattern.step), Some(new.into_iter().collect())).await
    }

    async fn add(&mut self, input: Input, wanted: Option<HashSet<TermId>>) -> Result<()> {
        let mut rows = self.execution.evaluate(&self.pattern.step, input);
        while let Some(table) = rows.try_next().await? {
            self.memory.add_rows(table.len(), 8)?;
            for edge in table.project(self.columns()).rows() {
                if wanted.as_ref().is_none_or(|wanted| wanted.contains(&edge[0])) {
                    self.out.entry(edge[0]).or_default().push([edge[1], edge[2], edge[3]]);
                }
            }
        }
        Ok(())
    }

    /// The paths of one more step, each with that edge's label. A path without a graph takes that of its first edge.
    pub(crate) fn extend(&self, [origin, graph, at]: PartialPath) -> impl Iterator<Item = (PartialPath, TermId)> {
        let edges = self.out.get(&at).into_iter().flatten().filter(move |edge| graph == UNBOUND || edge[0] == graph);
        edges.map(move |&[graph, to, label]| ([origin, graph, to], label))
    }

    /// The solutions among some paths. The value beside each goes into a column of its own.
    pub(crate) fn solutions(&self, paths: impl Iterator<Item = (PartialPath, TermId)>, column: &Variable) -> Table {
        let [near, graph, far, _] = self.columns();
        let mut table = Table::new([near, graph, far, column.clone()]);
        for (path, label) in paths.filter(|(path, _)| self.goals.as_ref().is_none_or(|goals| goals.contains(&path[2])))
        {
            table.push(path.into_iter().chain([label]));
        }
        for (end, column) in self.pattern.ends.iter().zip(&self.pattern.edge) {
            if let TermPattern::Variable(variable) = end {
                table = table.with_values(variable, &table.values(column).collect::<Vec<TermId>>());
            }
        }
        table
    }

    /// The step's columns for the near end, the graph, the far end and the label.
    fn columns(&self) -> [Variable; 4] {
        let PathPattern { edge: [near, far], graph, label, .. } = self.pattern.clone();
        // No step has a column with a space in its name, so such a column is unbound.
        let or_unbound = |column: Option<Variable>, name| column.unwrap_or_else(|| Variable::new_unchecked(name));
        [near, or_unbound(graph, "no graph"), far, or_unbound(label, "no label")]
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
