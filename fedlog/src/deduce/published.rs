//! Candidate patterns and nested-loop detection, as Nassopoulos describes them for LIFT and FETA.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use indexmap::IndexMap;

use super::graph::{Graph, Link, Node};
use crate::JoinKind;
use crate::ask::{Ask, Part, Purpose, Span, Value};

/// Splits of splits can grow exponentially, so a candidate is split at most this often.
const MOST_SPLITS: usize = 32;

/// A node that is yet to be added, and its links: the outer variable and the input that it fills.
struct Piece {
    asks: Vec<usize>,
    links: Vec<((usize, Part), usize)>,
}

struct Candidate {
    whole: Piece,
    span: Span,
    splits: Vec<Piece>,
}

/// With `splits_named`, a candidate that shares a variable's name with the outer one is split even
/// if all its bindings come from there, as in FETA.
pub(super) fn trace(asks: &[Ask], gap: Duration, splits_named: bool) -> Graph<'_> {
    let mut candidates = candidates(asks, gap);
    let mut consumers: HashMap<Value, Vec<(usize, usize, usize)>> = HashMap::new();
    for (number, candidate) in candidates.iter().enumerate() {
        for &ask in &candidate.whole.asks {
            let inputs = asks[ask].inputs.iter().enumerate().filter(|(input, _)| !asks[ask].shape.is_predicate(*input));
            inputs.for_each(|(index, input)| consumers.entry(input.value).or_default().push((number, index, ask)));
        }
    }
    let mut graph = Graph::new(asks);
    for number in 0..candidates.len() {
        let candidate = &mut candidates[number];
        let mut pieces = std::mem::take(&mut candidate.splits);
        if pieces.is_empty() || !candidate.whole.links.is_empty() {
            pieces.insert(
                0,
                Piece { asks: candidate.whole.asks.clone(), links: std::mem::take(&mut candidate.whole.links) },
            );
        }
        for piece in pieces {
            let node = add(&mut graph, piece);
            let span = graph.span(node);
            for port in graph.outputs(node) {
                let mut fed: BTreeMap<(usize, usize), Vec<usize>> = BTreeMap::new();
                for (later, input, ask) in graph.values(port).keys().filter_map(|value| consumers.get(value)).flatten()
                {
                    if *later > number && candidates[*later].span.is_near(span, gap) {
                        fed.entry((*later, *input)).or_default().push(*ask);
                    }
                }
                for ((later, input), mut fed) in fed {
                    let inner = &mut candidates[later];
                    let is_apart = splits_named && shares_name(graph.first(node), &asks[fed[0]]);
                    if fed.len() == inner.whole.asks.len() && !is_apart {
                        inner.whole.links.push((port, input));
                    } else if inner.splits.len() < MOST_SPLITS {
                        fed.sort_unstable();
                        inner.splits.push(Piece { asks: fed, links: vec![(port, input)] });
                    }
                }
            }
        }
    }
    graph
}

/// Gathers the asks that differ only in subjects and objects, while no pause exceeds the gap.
fn candidates(asks: &[Ask], gap: Duration) -> Vec<Candidate> {
    let (mut candidates, mut newest) = (Vec::<Candidate>::new(), IndexMap::new());
    let has_bound_predicates = |ask: &Ask| ask.shape.patterns.iter().all(|parts| matches!(parts[1], Part::Input(_)));
    for (index, ask) in
        asks.iter().enumerate().filter(|(_, ask)| ask.purpose == Purpose::Data && has_bound_predicates(ask))
    {
        let family = ask.family(None);
        match newest.get(&family).and_then(|known: &usize| candidates.get_mut(*known)) {
            Some(candidate) if candidate.span.is_near(ask.span, gap) => {
                candidate.whole.asks.push(index);
                candidate.span = candidate.span.union(ask.span);
            }
            _ => {
                newest.insert(family, candidates.len());
                let whole = Piece { asks: vec![index], links: Vec::new() };
                candidates.push(Candidate { whole, span: ask.span, splits: Vec::new() });
            }
        }
    }
    candidates
}

/// Adds a node in which each input that has one value and no link is a constant again.
fn add(graph: &mut Graph<'_>, Piece { asks, links }: Piece) -> usize {
    let node = graph.nodes.len();
    let mut constants = graph.asks[asks[0]].constants();
    for (input, constant) in constants.iter_mut().enumerate() {
        let varies = asks.iter().any(|ask| Some(graph.asks[*ask].inputs[input].value) != *constant);
        constant.take_if(|_| varies || links.iter().any(|(_, filled)| *filled == input));
    }
    for (from, input) in links {
        let values: HashSet<Value> = asks.iter().map(|ask| graph.asks[*ask].inputs[input].value).collect();
        let confidence = values.len() as f64 / graph.values(from).len() as f64;
        graph.links.push(Link { from, to: (node, Part::Input(input)), kind: JoinKind::NestedLoop, confidence });
    }
    graph.add(Node { asks, constants })
}

fn shares_name(a: &Ask, b: &Ask) -> bool {
    a.names.iter().any(|(_, name)| b.names.iter().any(|(_, other)| other == name))
}
