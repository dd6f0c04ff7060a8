//! Deduced patterns and the joins between them.

use indexmap::IndexMap;

use crate::JoinKind;
use crate::ask::{Ask, Outline, Part, Span, Time, Value};

/// Asks of one shape that stand for the same patterns of a query.
pub(super) struct Node {
    /// In order of time. A node without asks has been removed.
    pub(super) asks: Vec<usize>,
    /// For each input, its constant, or `None` if it is a variable of the query.
    pub(super) constants: Vec<Option<Value>>,
}

/// A variable of a node.
pub(super) type Port = (usize, Part);

pub(super) struct Link {
    pub(super) from: Port,
    pub(super) to: Port,
    pub(super) kind: JoinKind,
    pub(super) confidence: f64,
}

pub(super) struct Graph<'a> {
    pub(super) asks: &'a [Ask],
    pub(super) nodes: Vec<Node>,
    pub(super) links: Vec<Link>,
}

impl<'a> Graph<'a> {
    pub(super) fn new(asks: &'a [Ask]) -> Self {
        Self { asks, nodes: Vec::new(), links: Vec::new() }
    }

    pub(super) fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// The nodes that have not been removed.
    pub(super) fn live(&self) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(|node| !self.nodes[*node].asks.is_empty())
    }

    pub(super) fn asks_of(&self, node: usize) -> impl Iterator<Item = &'a Ask> {
        self.nodes[node].asks.iter().map(|ask| &self.asks[*ask])
    }

    pub(super) fn first(&self, node: usize) -> &'a Ask {
        &self.asks[self.nodes[node].asks[0]]
    }

    pub(super) fn span(&self, node: usize) -> Span {
        self.asks_of(node).map(|ask| ask.span).reduce(Span::union).unwrap_or_default()
    }

    pub(super) fn outlines(&self, node: usize) -> impl Iterator<Item = Outline> {
        self.first(node).outlines(&self.nodes[node].constants)
    }

    pub(super) fn outputs(&self, node: usize) -> impl Iterator<Item = Port> + use<> {
        (0..self.first(node).shape.outputs).map(move |output| (node, Part::Output(output)))
    }

    pub(super) fn variable_inputs(&self, node: usize) -> impl Iterator<Item = Port> {
        let constants = self.nodes[node].constants.iter().enumerate();
        constants.filter(|(_, constant)| constant.is_none()).map(move |(input, _)| (node, Part::Input(input)))
    }

    /// The first pattern of its node that holds a variable, and the position there.
    pub(super) fn place(&self, (node, part): Port) -> (usize, usize) {
        let place = self.first(node).shape.patterns.as_flattened().iter().position(|found| *found == part);
        place.map_or((0, 0), |place| (place / 3, place % 3))
    }

    /// The first pattern of its node that holds a variable.
    pub(super) fn outline(&self, port: Port) -> Outline {
        self.outlines(port.0).nth(self.place(port).0).unwrap_or_default()
    }

    pub(super) fn name(&self, (node, part): Port) -> Option<&'a str> {
        self.asks_of(node).find_map(|ask| ask.name(part))
    }

    /// The values that a variable has in the solutions, in order, each with the time from which
    /// the client may have known it. For an input, those are the bindings that found a match.
    pub(super) fn values(&self, (node, part): Port) -> IndexMap<Value, Time> {
        let mut values = IndexMap::new();
        for ask in self.asks_of(node) {
            let found = match part {
                Part::Output(output) => &ask.outputs[output][..],
                Part::Input(input) if ask.may_match => std::slice::from_ref(&ask.inputs[input].value),
                Part::Input(_) => &[],
            };
            for value in found {
                values.entry(*value).or_insert(ask.span.first);
            }
        }
        values
    }

    pub(super) fn share_asks(&self, a: usize, b: usize) -> bool {
        self.nodes[a].asks.iter().any(|ask| self.nodes[b].asks.binary_search(ask).is_ok())
    }

    /// For each node, whether it has no link.
    pub(super) fn loners(&self) -> Vec<bool> {
        let mut is_alone = vec![true; self.nodes.len()];
        for link in &self.links {
            (is_alone[link.from.0], is_alone[link.to.0]) = (false, false);
        }
        is_alone
    }
}
