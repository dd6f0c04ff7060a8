//! Tracks which nodes explain which subqueries, and which nodes have been superseded by better
//! explanations.

use indexmap::IndexMap;

use super::graph::JoinGraph;
use crate::model::union_find::UnionFind;

/// Why a node is in the graph.
#[derive(Clone, Copy)]
pub(super) enum NodeOrigin {
    /// The node is the outermost pattern of a query.
    Start,
    /// The node is assumed to be the outermost pattern of a query, unless a loop is found that
    /// explains it.
    Guess,
    /// The node is the inner side of a loop over the node with this index.
    Loop(usize),
}

pub(super) struct Explanations {
    /// For each subquery, the nodes that contain it.
    holders: Vec<Vec<usize>>,
    /// For each node, why it is in the graph.
    origins: Vec<NodeOrigin>,
    /// For each node, the node that has superseded it, if any.
    successors: Vec<Option<usize>>,
    /// The sets of nodes that are connected by loops or have superseded each other.
    trees: UnionFind,
}

impl Explanations {
    pub(super) fn new(subqueries: usize) -> Self {
        Self {
            holders: vec![Vec::new(); subqueries],
            origins: Vec::new(),
            successors: Vec::new(),
            trees: UnionFind::default(),
        }
    }

    pub(super) fn is_explained(&self, subquery: usize) -> bool {
        !self.holders[subquery].is_empty()
    }

    /// Returns whether a loop over `parent` would be the first to explain a subquery.
    pub(super) fn is_claimable(&self, subquery: usize, parent: usize) -> bool {
        let is_guess =
            |holder: &usize| matches!(self.origins[*holder], NodeOrigin::Guess) && !self.are_related(*holder, parent);
        self.holders[subquery].iter().all(is_guess)
    }

    /// Registers the newest node of the graph. It supersedes each older node whose subqueries it
    /// all contains, unless that node may be another use of the same pattern.
    pub(super) fn add(&mut self, graph: &JoinGraph<'_>, origin: NodeOrigin) {
        let node = self.origins.len();
        self.origins.push(origin);
        self.successors.push(None);
        let mut shared: IndexMap<usize, usize> = IndexMap::new();
        for subquery in &graph.nodes[node].subqueries {
            self.holders[*subquery].iter().for_each(|holder| *shared.entry(*holder).or_default() += 1);
            self.holders[*subquery].push(node);
        }
        let NodeOrigin::Loop(parent) = origin else { return };
        self.trees.unite(parent, node);
        for (older, count) in shared.into_iter().filter(|(older, count)| *count == graph.nodes[*older].subqueries.len())
        {
            let is_repeated = graph.subqueries_of(older).all(|subquery| subquery.times() > 1);
            let is_superseded = match self.origins[older] {
                NodeOrigin::Start => false,
                NodeOrigin::Guess => true,
                NodeOrigin::Loop(_) => !is_repeated || count == 1 && self.are_related(older, node),
            };
            if is_superseded && self.successors[older].is_none() && !self.descends(node, older) {
                self.successors[older] = Some(node);
                self.trees.unite(older, node);
            }
        }
    }

    /// Removes the superseded nodes, and moves their inner loops to their successors.
    pub(super) fn remove_superseded(&self, graph: &mut JoinGraph<'_>) {
        graph.edges.retain(|edge| self.successors[edge.to.0].is_none());
        graph.edges.iter_mut().for_each(|edge| edge.from.0 = self.current(edge.from.0));
        for (node, _) in graph.nodes.iter_mut().zip(&self.successors).filter(|(_, successor)| successor.is_some()) {
            node.subqueries.clear();
        }
    }

    fn are_related(&self, a: usize, b: usize) -> bool {
        self.trees.peek(a) == self.trees.peek(b)
    }

    fn current(&self, mut node: usize) -> usize {
        while let Some(successor) = self.successors[node] {
            node = successor;
        }
        node
    }

    fn descends(&self, mut node: usize, ancestor: usize) -> bool {
        while node != ancestor
            && let NodeOrigin::Loop(parent) = self.origins[node]
        {
            node = self.current(parent);
        }
        node == ancestor
    }
}
