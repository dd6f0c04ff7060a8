//! Which nodes explain which asks, and which explanations have given way to better ones.

use indexmap::IndexMap;

use super::graph::Graph;
use crate::partition::Partition;

/// Why a node is in the graph.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    /// It starts a query.
    Start,
    /// It starts a query, unless a loop turns up that explains it.
    Guess,
    /// A loop over this node feeds it.
    Loop(usize),
}

pub(super) struct Claims {
    /// For each ask, the nodes that hold it.
    holders: Vec<Vec<usize>>,
    /// For each node.
    origins: Vec<Origin>,
    successors: Vec<Option<usize>>,
    trees: Partition,
}

impl Claims {
    pub(super) fn new(asks: usize) -> Self {
        Self {
            holders: vec![Vec::new(); asks],
            origins: Vec::new(),
            successors: Vec::new(),
            trees: Partition::default(),
        }
    }

    pub(super) fn is_held(&self, ask: usize) -> bool {
        !self.holders[ask].is_empty()
    }

    /// Whether a loop over `parent` would be the first to explain an ask.
    pub(super) fn is_open(&self, ask: usize, parent: usize) -> bool {
        let is_guess =
            |holder: &usize| matches!(self.origins[*holder], Origin::Guess) && !self.are_related(*holder, parent);
        self.holders[ask].iter().all(is_guess)
    }

    /// Registers the newest node of the graph. It succeeds the nodes whose asks it all holds,
    /// unless those may be other uses of the same pattern.
    pub(super) fn add(&mut self, graph: &Graph<'_>, origin: Origin) {
        let node = self.origins.len();
        self.origins.push(origin);
        self.successors.push(None);
        let mut shared: IndexMap<usize, usize> = IndexMap::new();
        for ask in &graph.nodes[node].asks {
            self.holders[*ask].iter().for_each(|holder| *shared.entry(*holder).or_default() += 1);
            self.holders[*ask].push(node);
        }
        let Origin::Loop(parent) = origin else { return };
        self.trees.unite(parent, node);
        for (older, count) in shared.into_iter().filter(|(older, count)| *count == graph.nodes[*older].asks.len()) {
            let is_repeated = graph.asks_of(older).all(|ask| ask.times() > 1);
            let gives_way = match self.origins[older] {
                Origin::Start => false,
                Origin::Guess => true,
                Origin::Loop(_) => !is_repeated || count == 1 && self.are_related(older, node),
            };
            if gives_way && self.successors[older].is_none() && !self.descends(node, older) {
                self.successors[older] = Some(node);
                self.trees.unite(older, node);
            }
        }
    }

    /// Removes the nodes that have a successor, and hands it their inner loops.
    pub(super) fn settle(&self, graph: &mut Graph<'_>) {
        graph.links.retain(|link| self.successors[link.to.0].is_none());
        graph.links.iter_mut().for_each(|link| link.from.0 = self.current(link.from.0));
        for (node, _) in graph.nodes.iter_mut().zip(&self.successors).filter(|(_, successor)| successor.is_some()) {
            node.asks.clear();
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
        while let (Origin::Loop(parent), false) = (self.origins[node], node == ancestor) {
            node = self.current(parent);
        }
        node == ancestor
    }
}
