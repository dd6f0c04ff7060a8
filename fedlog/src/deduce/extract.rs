//! The connected components of the graph, as BGPs.

use std::collections::{HashMap, HashSet};

use indexmap::{IndexMap, IndexSet};
use oxrdf::Term;

use super::Deduced;
use super::graph::{Graph, Port};
use crate::ask::{Part, Value};
use crate::canonical::{Item, connected_bgps};
use crate::partition::Partition;
use crate::{Join, JoinKind, Position};

/// So many unexplained asks of one family are taken for a loop whose outer side is not in the log.
const STRAYS_OF_A_LOOP: usize = 10;

pub(super) fn merge_strays(graph: &mut Graph<'_>) {
    let is_alone = graph.loners();
    let mut families: IndexMap<u64, Vec<usize>> = IndexMap::new();
    for node in graph.live().filter(|node| is_alone[*node]) {
        families.entry(graph.first(node).family(None)).or_default().push(node);
    }
    for strays in families.into_values().filter(|strays| strays.len() >= STRAYS_OF_A_LOOP) {
        for stray in &strays[1..] {
            let Ok([kept, stray]) = graph.nodes.get_disjoint_mut([strays[0], *stray]) else { continue };
            kept.asks.append(&mut stray.asks);
            for (constant, other) in kept.constants.iter_mut().zip(&stray.constants) {
                constant.take_if(|constant| Some(*constant) != *other);
            }
        }
    }
}

/// The variables of all nodes, and which of them are one.
#[derive(Default)]
pub(super) struct Variables {
    ports: IndexSet<Port>,
    classes: Partition,
}

impl Variables {
    pub(super) fn linked_in(graph: &Graph<'_>) -> Self {
        let mut variables = Self::default();
        graph.links.iter().for_each(|link| variables.unite(link.from, link.to));
        variables
    }

    pub(super) fn of(&mut self, port: Port) -> usize {
        self.classes.find(self.ports.insert_full(port).0)
    }

    fn unite(&mut self, a: Port, b: Port) {
        let (a, b) = (self.of(a), self.of(b));
        self.classes.unite(a, b);
    }
}

pub(super) fn constant(graph: &Graph<'_>, (node, part): Port) -> Option<Value> {
    if let Part::Input(input) = part { graph.nodes[node].constants[input] } else { None }
}

/// With `folds`, inner patterns that two nodes ask from the same variable become one.
pub(super) fn bgps(graph: &Graph<'_>, terms: &HashMap<Value, Term>, folds: bool) -> Vec<Deduced> {
    let mut variables = Variables::linked_in(graph);
    if folds {
        fold(graph, &mut variables);
    }
    let (mut patterns, mut owners, mut joins) = (Vec::new(), Vec::new(), Vec::new());
    let mut places: HashMap<Port, (usize, Position)> = HashMap::new();
    for node in graph.live() {
        for parts in &graph.first(node).shape.patterns {
            let item = |position: Position| {
                let (port, to) = ((node, parts[position as usize]), (patterns.len(), position));
                if let Some(term) = constant(graph, port).and_then(|value| terms.get(&value)) {
                    return Item::Constant(term.clone());
                }
                let from = *places.entry(port).or_insert(to);
                joins.extend((from != to).then_some(Join {
                    from,
                    to,
                    kind: JoinKind::ExclusiveGroup,
                    confidence: 1.0,
                }));
                Item::Variable(variables.of(port))
            };
            let pattern = Position::ALL.map(item);
            patterns.push(pattern);
            owners.push(node);
        }
    }
    for link in &graph.links {
        if let (Some(&from), Some(&to)) = (places.get(&link.from), places.get(&link.to)) {
            joins.push(Join { from, to, kind: link.kind, confidence: link.confidence });
        }
    }
    let deduced = connected_bgps(&patterns, &joins).into_iter().map(|(mut bgp, members)| {
        let nodes: IndexSet<usize> = members.into_iter().map(|member| owners[member]).collect();
        let asks: Vec<usize> = nodes.into_iter().flat_map(|node| &graph.nodes[node].asks).copied().collect();
        let all = || asks.iter().map(|ask| &graph.asks[*ask]);
        let providers: HashSet<&str> = all().flat_map(|ask| &ask.visits).map(|visit| &*visit.provider).collect();
        bgp.providers = providers.into_iter().map(str::to_owned).collect();
        // A query that ran several times in one window repeated every one of its requests.
        bgp.count = all().map(|ask| u64::from(ask.times())).min().unwrap_or(1);
        Deduced { bgp, asks }
    });
    deduced.collect()
}

/// One pattern makes several nodes if its bindings were traced by different ways, or if one
/// provider got it alone and another in a group.
fn fold(graph: &Graph<'_>, variables: &mut Variables) {
    #[derive(PartialEq, Eq, Hash)]
    enum Known {
        Constant(Value),
        Variable(usize),
        Nothing,
    }
    let mut reached: HashSet<Port> =
        graph.links.iter().filter(|link| link.kind == JoinKind::NestedLoop).map(|link| link.to).collect();
    let inner: HashSet<usize> = reached.iter().map(|(node, _)| *node).collect();
    let mut seen: HashMap<[Known; 3], [Port; 3]> = HashMap::new();
    for node in graph.live().filter(|node| inner.contains(node)) {
        for parts in &graph.first(node).shape.patterns {
            let ports = parts.map(|part| (node, part));
            let key = ports.map(|port| match constant(graph, port) {
                Some(value) => Known::Constant(value),
                None if reached.contains(&port) => Known::Variable(variables.of(port)),
                None => Known::Nothing,
            });
            if key.iter().any(|known| matches!(known, Known::Variable(_))) {
                let earlier = *seen.entry(key).or_insert(ports);
                for (a, b) in earlier.into_iter().zip(ports).filter(|(a, b)| a.0 != b.0) {
                    variables.unite(a, b);
                }
                reached.extend(ports);
            }
        }
    }
}
