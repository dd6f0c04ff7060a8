//! The baseline: MINEPI of Mannila and Toivonen, for parallel episodes of two triple patterns.

use std::collections::HashMap;
use std::time::Duration;

use indexmap::{IndexMap, IndexSet};

use super::extract::{Variables, constant};
use super::graph::{Graph, Node};
use super::{Deduced, published};
use crate::ask::{Purpose, Value};
use crate::canonical::{Item, connected_bgps};
use crate::window::Window;
use crate::{Join, JoinKind, Position};

/// A term of an event. Variables of one name are taken for one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Symbol<'a> {
    Constant(Value),
    Named(&'a str),
    /// In a fragment, which has no names: the position.
    Unnamed(usize),
    /// Tied to another by a nested loop.
    Linked(usize),
}

/// The frequent episodes whose patterns share a variable, each as a BGP.
pub(super) fn episodes(window: &Window, gap: Duration, support: u64, nested_loops: bool) -> Vec<Deduced> {
    let asks = &window.asks;
    let graph = if nested_loops { published::trace(asks, gap, false) } else { as_logged(window) };
    let (alphabet, events) = events(&graph);

    // A pair has a minimal occurrence whenever one follows the other with neither in between.
    let mut pairs: IndexMap<(usize, usize), (u64, [usize; 2])> = IndexMap::new();
    let mut recent: Vec<(usize, usize)> = Vec::new();
    for (ask, symbol) in events {
        let own = recent.iter().rposition(|(_, earlier)| *earlier == symbol);
        for (earlier_ask, earlier) in &recent[own.map_or(0, |own| own + 1)..] {
            if asks[*earlier_ask].span.is_near(asks[ask].span, gap)
                && shared(&alphabet[*earlier], &alphabet[symbol]).next().is_some()
            {
                let pair = pairs.entry((symbol.min(*earlier), symbol.max(*earlier))).or_default();
                *pair = (pair.0 + 1, [*earlier_ask, ask]);
            }
        }
        own.map(|own| recent.remove(own));
        recent.push((ask, symbol));
    }

    let mut deduced = Vec::new();
    for ((a, b), (count, witnesses)) in pairs.into_iter().filter(|(_, (count, _))| *count >= support) {
        let mut numbers = IndexSet::new();
        let mut item = |symbol| match symbol {
            Symbol::Constant(value) if window.terms.contains_key(&value) => {
                Item::Constant(window.terms[&value].clone())
            }
            variable => Item::Variable(numbers.insert_full(variable).0),
        };
        let patterns = [alphabet[a].map(&mut item), alphabet[b].map(&mut item)];
        let confidence = count as f64 / (count + 1) as f64;
        let join = |(from, to)| Join { from: (0, from), to: (1, to), kind: JoinKind::Episode, confidence };
        for (mut bgp, _) in connected_bgps(&patterns, &shared(&alphabet[a], &alphabet[b]).map(join).collect::<Vec<_>>())
        {
            bgp.count = count;
            bgp.providers =
                witnesses.iter().flat_map(|ask| &asks[*ask].visits).map(|visit| visit.provider.to_string()).collect();
            deduced.push(Deduced { bgp, asks: witnesses.to_vec() });
        }
    }
    deduced
}

fn as_logged(window: &Window) -> Graph<'_> {
    let mut graph = Graph::new(&window.asks);
    for (index, ask) in window.asks.iter().enumerate().filter(|(_, ask)| ask.purpose == Purpose::Data) {
        graph.add(Node { asks: vec![index], constants: ask.constants() });
    }
    graph
}

/// The different patterns, and for each occurrence in order its ask and its pattern.
fn events<'a>(graph: &Graph<'a>) -> (IndexSet<[Symbol<'a>; 3]>, Vec<(usize, usize)>) {
    let mut variables = Variables::linked_in(graph);
    let mut linked = HashMap::new();
    for link in &graph.links {
        let class = variables.of(link.from);
        linked.entry(class).or_insert(graph.name(link.from).map_or(Symbol::Linked(class), Symbol::Named));
    }
    let (mut alphabet, mut events) = (IndexSet::new(), Vec::new());
    for node in graph.live() {
        for parts in &graph.first(node).shape.patterns {
            let pattern = [0, 1, 2].map(|position| {
                let port = (node, parts[position]);
                let known =
                    constant(graph, port).map(Symbol::Constant).or_else(|| linked.get(&variables.of(port)).copied());
                known.or_else(|| graph.name(port).map(Symbol::Named)).unwrap_or(Symbol::Unnamed(position))
            });
            let symbol = alphabet.insert_full(pattern).0;
            events.extend(graph.nodes[node].asks.iter().map(|ask| (*ask, symbol)));
        }
    }
    events.sort_unstable();
    (alphabet, events)
}

fn shared(a: &[Symbol<'_>; 3], b: &[Symbol<'_>; 3]) -> impl Iterator<Item = (Position, Position)> {
    let pairs = Position::ALL.into_iter().flat_map(|from| Position::ALL.map(|to| (from, to)));
    pairs.filter(|(from, to)| !matches!(a[*from as usize], Symbol::Constant(_)) && a[*from as usize] == b[*to as usize])
}
