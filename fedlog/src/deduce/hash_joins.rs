//! Joins that the client made itself, which show only in that two answers share values.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use super::Settings;
use super::graph::{Graph, Link, Port};
use super::probes::Probes;
use crate::JoinKind;
use crate::ask::{Part, Span, Value};
use crate::partition::Partition;

#[derive(Clone, Copy)]
pub(super) enum Rule<'a> {
    /// Any two variables of one name with a value in common.
    Published,
    /// Not the branches of a UNION, but also unnamed variables and answers that are cut short.
    Refined(&'a Probes),
}

/// A value that more variables have says nothing about any two of them.
const MOST_HOLDERS: usize = 64;
/// A client starts both sides of a hash join at once.
const TOGETHER: Duration = Duration::from_secs(2);

/// From this confidence on, more than shared values speaks for a join.
const STATED: f64 = 0.6;

struct Side<'a> {
    port: Port,
    name: Option<&'a str>,
    values: Vec<Value>,
    span: Span,
    is_cut: bool,
    is_finished: bool,
    /// Its node has no constant but predicates, and no loop feeds it: it overlaps with much.
    is_broad: bool,
    /// The outermost node of its loops.
    tree: usize,
}

pub(super) fn add(graph: &mut Graph<'_>, rule: Rule<'_>, settings: &Settings) {
    let mut trees = Partition::default();
    for link in &graph.links {
        trees.unite(link.from.0, link.to.0);
    }
    let sides = sides(graph, &mut trees);
    let looped: HashSet<(usize, usize)> = graph.links.iter().map(|link| (link.from.0, link.to.0)).collect();
    let mut fed: HashMap<Port, HashSet<u64>> = HashMap::new();
    for link in &graph.links {
        fed.entry(link.from).or_default().insert(graph.first(link.to.0).family(None));
    }
    let mut found = Vec::new();
    for ((a, b), shared) in overlaps(&sides, rule) {
        let (a, b) = (&sides[a], &sides[b]);
        if graph.share_asks(a.port.0, b.port.0)
            || looped.contains(&(a.port.0, b.port.0))
            || !a.span.is_near(b.span, settings.gap)
        {
            continue;
        }
        // Two outer sides that feed the same inner pattern are alternatives.
        let are_branches = fed.get(&a.port).zip(fed.get(&b.port)).is_some_and(|(a, b)| !a.is_disjoint(b));
        let confidence = match rule {
            Rule::Published => are_namesakes(a, b).then(|| containment(a, b, shared)),
            Rule::Refined(_) if are_branches || have_same_names(graph, a, b) || repeats(graph, a, b) => None,
            Rule::Refined(probes) => weigh(graph, probes, a, b, shared),
        };
        let are_alike = || {
            let Some(concepts) = &settings.concepts else { return true };
            let [a, b] = [a, b].map(|side| concepts.of(side.values.iter().copied()));
            a.is_empty() || b.is_empty() || !a.is_disjoint(&b)
        };
        found.extend(confidence.filter(|_| are_alike()).map(|confidence| (a, b, confidence)));
    }
    found.sort_by(|a, b| b.2.total_cmp(&a.2));
    let mut narrow: HashSet<usize> = sides.iter().filter(|side| !side.is_broad).map(|side| side.tree).collect();
    for (a, b, confidence) in found {
        let are_narrow = [a, b].map(|side| narrow.contains(&trees.find(side.tree)));
        // A broad pattern would tie together any two queries that run at the same time.
        if !are_namesakes(a, b) && confidence < STATED && (a.is_broad || b.is_broad) && are_narrow == [true; 2] {
            continue;
        }
        if trees.unite(a.port.0, b.port.0) || are_namesakes(a, b) {
            narrow.extend(are_narrow.contains(&true).then(|| trees.find(a.tree)));
            graph.links.push(Link { from: a.port, to: b.port, kind: JoinKind::SymmetricHash, confidence });
        }
    }
}

fn sides<'a>(graph: &Graph<'a>, trees: &mut Partition) -> Vec<Side<'a>> {
    let filled: HashSet<Port> =
        graph.links.iter().filter(|link| link.kind == JoinKind::NestedLoop).map(|link| link.to).collect();
    let mut sides = Vec::new();
    for node in graph.live() {
        let is_cut = graph.asks_of(node).any(|ask| ask.is_cut);
        let is_finished = graph.asks_of(node).all(|ask| ask.is_finished());
        let first = graph.first(node);
        let is_broad = (0..first.inputs.len()).all(|input| first.shape.is_predicate(input));
        let (span, tree) = (graph.span(node), trees.find(node));
        for port in graph.outputs(node).chain(graph.variable_inputs(node).filter(|port| !filled.contains(port))) {
            let (name, values) = (graph.name(port), graph.values(port).into_keys().collect());
            sides.push(Side { port, name, values, span, is_cut, is_finished, is_broad, tree });
        }
    }
    sides
}

/// The pairs of sides that may join, with the number of values that they share.
fn overlaps(sides: &[Side<'_>], rule: Rule<'_>) -> BTreeMap<(usize, usize), usize> {
    let mut overlaps = BTreeMap::new();
    let mut holdings: Vec<(Value, usize)> = Vec::new();
    for (index, side) in sides.iter().enumerate().filter(|(_, side)| side.name.is_some() || side.is_finished) {
        holdings.extend(side.values.iter().map(|value| (*value, index)));
    }
    holdings.sort_unstable();
    for holders in holdings.chunk_by(|a, b| a.0 == b.0).filter(|holders| holders.len() <= MOST_HOLDERS) {
        for (place, (_, b)) in holders.iter().enumerate() {
            holders[..place].iter().for_each(|(_, a)| *overlaps.entry((*a, *b)).or_default() += 1);
        }
    }
    for (a, cut) in sides.iter().enumerate().filter(|(_, side)| matches!(rule, Rule::Refined(_)) && side.is_cut) {
        for (b, _) in sides.iter().enumerate().filter(|(_, other)| are_namesakes(cut, other)) {
            overlaps.entry((a.min(b), a.max(b))).or_default();
        }
    }
    overlaps
}

fn are_namesakes(a: &Side<'_>, b: &Side<'_>) -> bool {
    a.name.is_some() && a.name == b.name
}

/// The share of the smaller side's values that the other has too.
fn containment(a: &Side<'_>, b: &Side<'_>, shared: usize) -> f64 {
    shared as f64 / a.values.len().min(b.values.len()).max(1) as f64
}

fn weigh(graph: &Graph<'_>, probes: &Probes, a: &Side<'_>, b: &Side<'_>, shared: usize) -> Option<f64> {
    let are_together =
        Span::at(graph.first(a.tree).span.first).is_near(Span::at(graph.first(b.tree).span.first), TOGETHER);
    if are_namesakes(a, b) {
        return if shared > 0 { Some(0.6 + 0.3 * containment(a, b, shared)) } else { are_together.then_some(0.3) };
    }
    let is_outermost = |side: &Side<'_>| side.port.0 == side.tree || graph.first(side.port.0).is_sample();
    let is_unnamed = |side: &Side<'_>| graph.first(side.port.0).names.is_empty();
    if !(a.is_finished && b.is_finished && [a, b].into_iter().any(is_unnamed) && [a, b].into_iter().any(is_outermost)) {
        return None;
    }
    let likeness = shared as f64 / (a.values.len() + b.values.len() - shared).max(1) as f64;
    let overlap =
        (0.75 * containment(a, b, shared) + 0.25 * likeness) * if a.is_broad && b.is_broad { 0.5 } else { 1.0 };
    match probes.were_together(&graph.outline(a.port), &graph.outline(b.port)) {
        Some(were_together) => were_together.then_some(STATED + 0.2 * overlap),
        None => (are_together && containment(a, b, shared) >= 0.5).then_some(0.5 * overlap),
    }
}

/// Whether two subqueries have the same two or more variables, as the branches of a UNION do.
fn have_same_names(graph: &Graph<'_>, a: &Side<'_>, b: &Side<'_>) -> bool {
    let [a, b] = [a, b].map(|side| graph.first(side.port.0).names.iter().map(|(_, name)| name).collect::<HashSet<_>>());
    a.len() > 1 && a == b
}

/// Whether both are one position of one predicate, and nothing tells their patterns apart. Such
/// answers overlap without any join.
fn repeats(graph: &Graph<'_>, a: &Side<'_>, b: &Side<'_>) -> bool {
    let describe = |side: &Side<'_>| {
        let (node, (pattern, position)) = (side.port.0, graph.place(side.port));
        let predicate = graph.outline(side.port)[1];
        let other_end: Part = graph.first(node).shape.patterns[pattern][2 - position];
        ((predicate, position), graph.name((node, other_end)))
    };
    let ((a_role, a_other), (b_role, b_other)) = (describe(a), describe(b));
    a_role == b_role && (a_other.is_none() || b_other.is_none() || a_other == b_other)
}
