//! What surrounds a pattern: its active graph, and the rows of an enclosing EXISTS.
//!
//! SPARQL evaluates a pattern once for each graph of `GRAPH ?g` and each row of an EXISTS. Here it
//! is evaluated once for all of them, and every solution carries the graph or row that it is for.

use std::collections::BTreeSet;
use std::sync::Arc;

use oxrdf::{NamedNode, Variable};
use spargebra::algebra::{GraphPattern, QueryDataset};
use spargebra::term::{GraphNamePattern, TermPattern};

use crate::Plan;

#[derive(Clone)]
pub(super) struct Scope {
    /// The graphs whose merge is the active graph.
    pub(super) graphs: Vec<GraphNamePattern>,
    /// The values of the active graph's variable.
    pub(super) graph_names: Option<Arc<Plan>>,
    /// The rows that the enclosing EXISTS tests.
    pub(super) parameters: Option<Arc<Plan>>,
    /// Variables that a neighbouring triple pattern binds to nodes of the active graph.
    pub(super) nodes: BTreeSet<Variable>,
}

impl Scope {
    pub(super) fn new(dataset: Option<&QueryDataset>) -> Self {
        let graphs = match dataset {
            Some(dataset) => unique(&dataset.default).into_iter().map(Into::into).collect(),
            None => vec![GraphNamePattern::DefaultGraph],
        };
        Self { graphs, graph_names: None, parameters: None, nodes: BTreeSet::new() }
    }

    /// Whether a pattern here means what it means at the top of a query without a dataset.
    pub(super) fn is_plain(&self) -> bool {
        self.graphs == [GraphNamePattern::DefaultGraph] && self.parameters.is_none()
    }

    pub(super) fn graph_variable(&self) -> Option<&Variable> {
        match self.graphs.as_slice() {
            [GraphNamePattern::Variable(variable)] => Some(variable),
            _ => None,
        }
    }

    /// The variables that say which graph and which row a solution is for.
    pub(super) fn partition(&self) -> Vec<Variable> {
        let tag = self.parameters.as_ref().and_then(|parameters| parameters.variables().first());
        self.graph_variable().into_iter().chain(tag).cloned().collect()
    }

    /// The scope of something that is joined with `neighbour`.
    pub(super) fn beside(&self, neighbour: &GraphPattern) -> Self {
        let mut scope = self.clone();
        let mut open = vec![neighbour];
        while let Some(pattern) = open.pop() {
            match pattern {
                GraphPattern::Bgp { patterns } => {
                    for term in patterns.iter().flat_map(|triple| [&triple.subject, &triple.object]) {
                        if let TermPattern::Variable(variable) = term {
                            scope.nodes.insert(variable.clone());
                        }
                    }
                }
                GraphPattern::Join { left, right } => open.extend([&**left, right]),
                GraphPattern::LeftJoin { left: inner, .. }
                | GraphPattern::Minus { left: inner, .. }
                | GraphPattern::Filter { inner, .. }
                | GraphPattern::Extend { inner, .. } => open.push(inner),
                _ => {}
            }
        }
        scope
    }

    /// The scope of a subquery, an aggregate or the like. Its solutions are not joined directly with
    /// the patterns around it, so nothing is known from those.
    pub(super) fn apart(&self) -> Self {
        Self { nodes: BTreeSet::new(), ..self.clone() }
    }
}

pub(super) fn unique(names: &[NamedNode]) -> BTreeSet<NamedNode> {
    names.iter().cloned().collect()
}
