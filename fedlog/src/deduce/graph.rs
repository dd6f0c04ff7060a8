//! The join graph, whose nodes are deduced patterns and whose edges are the joins between them.

use indexmap::IndexMap;

use crate::JoinKind;
use crate::model::subquery::{LogTime, LoggedSubquery, PatternConstants, PatternSlot, TermFingerprint, TimeSpan};

/// Subqueries of one shape that stand for the same patterns of a query.
pub(super) struct PatternNode {
    /// The indexes of the subqueries, in order of time. A node without subqueries has been removed.
    pub(super) subqueries: Vec<usize>,
    /// For each input, its constant, or `None` if it is a variable of the query.
    pub(super) constants: Vec<Option<TermFingerprint>>,
}

/// A variable of a node, as the node's index and a slot of its shape.
pub(super) type NodeVariable = (usize, PatternSlot);

pub(super) struct JoinEdge {
    pub(super) from: NodeVariable,
    pub(super) to: NodeVariable,
    pub(super) kind: JoinKind,
    pub(super) confidence: f64,
}

pub(super) struct JoinGraph<'a> {
    pub(super) subqueries: &'a [LoggedSubquery],
    pub(super) nodes: Vec<PatternNode>,
    pub(super) edges: Vec<JoinEdge>,
}

impl<'a> JoinGraph<'a> {
    pub(super) fn new(subqueries: &'a [LoggedSubquery]) -> Self {
        Self { subqueries, nodes: Vec::new(), edges: Vec::new() }
    }

    pub(super) fn add(&mut self, node: PatternNode) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// Returns the nodes that have not been removed.
    pub(super) fn live(&self) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(|node| !self.nodes[*node].subqueries.is_empty())
    }

    pub(super) fn subqueries_of(&self, node: usize) -> impl Iterator<Item = &'a LoggedSubquery> {
        self.nodes[node].subqueries.iter().map(|subquery| &self.subqueries[*subquery])
    }

    pub(super) fn first(&self, node: usize) -> &'a LoggedSubquery {
        &self.subqueries[self.nodes[node].subqueries[0]]
    }

    pub(super) fn span(&self, node: usize) -> TimeSpan {
        self.subqueries_of(node).map(|subquery| subquery.span).reduce(TimeSpan::union).unwrap_or_default()
    }

    pub(super) fn constants_by_pattern(&self, node: usize) -> impl Iterator<Item = PatternConstants> {
        self.first(node).constants_by_pattern(&self.nodes[node].constants)
    }

    pub(super) fn outputs(&self, node: usize) -> impl Iterator<Item = NodeVariable> + use<> {
        (0..self.first(node).shape.outputs).map(move |output| (node, PatternSlot::Output(output)))
    }

    pub(super) fn variable_inputs(&self, node: usize) -> impl Iterator<Item = NodeVariable> {
        let constants = self.nodes[node].constants.iter().enumerate();
        constants.filter(|(_, constant)| constant.is_none()).map(move |(input, _)| (node, PatternSlot::Input(input)))
    }

    /// Returns where a variable first occurs in its node, as the index of a pattern and a position
    /// in it.
    pub(super) fn place(&self, (node, slot): NodeVariable) -> (usize, usize) {
        let place = self.first(node).shape.patterns.as_flattened().iter().position(|found| *found == slot);
        place.map_or((0, 0), |place| (place / 3, place % 3))
    }

    /// Returns the constants of the first pattern of its node that contains a variable.
    pub(super) fn pattern_constants(&self, node_variable: NodeVariable) -> PatternConstants {
        self.constants_by_pattern(node_variable.0).nth(self.place(node_variable).0).unwrap_or_default()
    }

    pub(super) fn name(&self, (node, slot): NodeVariable) -> Option<&'a str> {
        self.subqueries_of(node).find_map(|subquery| subquery.name(slot))
    }

    /// Returns the values that a variable has in the solutions, in order, each with the time from
    /// which the client may have known it. For an input, those are the bindings that found a match.
    pub(super) fn values(&self, (node, slot): NodeVariable) -> IndexMap<TermFingerprint, LogTime> {
        let mut values = IndexMap::new();
        for subquery in self.subqueries_of(node) {
            let found = match slot {
                PatternSlot::Output(output) => &subquery.outputs[output][..],
                PatternSlot::Input(input) if subquery.may_match => std::slice::from_ref(&subquery.inputs[input].value),
                PatternSlot::Input(_) => &[],
            };
            for value in found {
                values.entry(*value).or_insert(subquery.span.first);
            }
        }
        values
    }

    pub(super) fn share_subqueries(&self, a: usize, b: usize) -> bool {
        self.nodes[a].subqueries.iter().any(|subquery| self.nodes[b].subqueries.binary_search(subquery).is_ok())
    }

    /// Returns, for each node, whether it has no edge.
    pub(super) fn isolated_nodes(&self) -> Vec<bool> {
        let mut is_isolated = vec![true; self.nodes.len()];
        for edge in &self.edges {
            is_isolated[edge.from.0] = false;
            is_isolated[edge.to.0] = false;
        }
        is_isolated
    }
}
