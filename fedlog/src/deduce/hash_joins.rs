//! Detects hash joins. The client computes these itself, so their only trace in a log is that two
//! answers share values.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use super::graph::{JoinEdge, JoinGraph, NodeVariable};
use super::probes::ProbeIndex;
use crate::JoinKind;
use crate::deduce::settings::DeductionSettings;
use crate::model::subquery::{PatternSlot, TermFingerprint, TimeSpan};
use crate::model::union_find::UnionFind;

#[derive(Clone, Copy)]
pub(super) enum HashJoinRule<'a> {
    /// Joins any two variables of the same name that have a value in common.
    Published,
    /// Does not join the branches of a UNION, but also considers unnamed variables and truncated
    /// answers.
    Refined(&'a ProbeIndex),
}

/// A value that occurs in more variables than this is no evidence for a join of any two of them.
const MAX_SIDES_PER_VALUE: usize = 64;
/// A client starts both sides of a hash join at once, so their first requests are at most this far
/// apart.
const MAX_START_DIFFERENCE: Duration = Duration::from_secs(2);

/// A join with at least this confidence has more evidence than just shared values.
const CORROBORATED: f64 = 0.6;

/// A variable of a node that may be one side of a hash join.
struct HashJoinSide<'a> {
    node_variable: NodeVariable,
    name: Option<&'a str>,
    values: Vec<TermFingerprint>,
    span: TimeSpan,
    is_truncated: bool,
    /// Whether the client read it to the end or beyond the first page, and so not just for its count.
    is_read: bool,
    /// Whether its node has a constant other than a predicate.
    is_selective: bool,
    /// The values that each loop over this variable used, if it left some out.
    used_by_loops: Vec<HashSet<TermFingerprint>>,
    /// Whether its node has no constants other than predicates and is not fed by a loop. The values
    /// of such a node overlap with those of many others.
    is_broad: bool,
    /// The outermost node of its loops.
    tree: usize,
}

/// Adds an edge to the graph for each hash join that is detected.
pub(super) fn add(graph: &mut JoinGraph<'_>, rule: HashJoinRule<'_>, settings: &DeductionSettings) {
    let mut trees = UnionFind::default();
    for edge in &graph.edges {
        trees.unite(edge.from.0, edge.to.0);
    }
    let sides = sides(graph, &mut trees);
    let looped: HashSet<(usize, usize)> = graph.edges.iter().map(|edge| (edge.from.0, edge.to.0)).collect();
    let mut fed: HashMap<NodeVariable, HashSet<u64>> = HashMap::new();
    for edge in &graph.edges {
        fed.entry(edge.from).or_default().insert(graph.first(edge.to.0).template(None));
    }
    let mut found = Vec::new();
    for ((a, b), shared) in overlaps(&sides, rule) {
        let a = &sides[a];
        let b = &sides[b];
        if graph.share_subqueries(a.node_variable.0, b.node_variable.0)
            || looped.contains(&(a.node_variable.0, b.node_variable.0))
            || !a.span.is_near(b.span, settings.gap)
        {
            continue;
        }
        // Two outer sides that feed the same inner pattern are branches of a UNION.
        let are_branches =
            fed.get(&a.node_variable).zip(fed.get(&b.node_variable)).is_some_and(|(a, b)| !a.is_disjoint(b));
        let confidence = match rule {
            HashJoinRule::Published => have_same_name(a, b).then(|| containment(a, b, shared)),
            HashJoinRule::Refined(probes)
                if are_branches
                    || are_separate_groups(graph, probes, a, b)
                    || have_same_variables(graph, a, b)
                    || have_same_role(graph, a, b) =>
            {
                None
            }
            HashJoinRule::Refined(probes) => refined_confidence(graph, probes, a, b, shared),
        };
        let are_alike = || {
            let Some(concepts) = &settings.concepts else { return true };
            let [a, b] = [a, b].map(|side| concepts.of(side.values.iter().copied()));
            a.is_empty() || b.is_empty() || !a.is_disjoint(&b)
        };
        found.extend(confidence.filter(|_| are_alike()).map(|confidence| (a, b, confidence)));
    }
    // Of two joins with like evidence, one on a subject is more likely than one between two objects.
    let rank = |(a, b, confidence): &(&HashJoinSide<'_>, &HashJoinSide<'_>, f64)| {
        let is_on_objects = [a, b].iter().all(|side| graph.place(side.node_variable).1 == 2);
        if is_on_objects { 0.9 * confidence } else { *confidence }
    };
    found.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
    let mut narrow: HashSet<usize> = sides.iter().filter(|side| side.is_selective).map(|side| side.tree).collect();
    for (a, b, confidence) in found {
        let are_narrow = [a, b].map(|side| narrow.contains(&trees.find(side.tree)));
        // A broad pattern would tie together any two queries that run at the same time.
        if !have_same_name(a, b) && confidence < CORROBORATED && (a.is_broad || b.is_broad) && are_narrow == [true; 2] {
            continue;
        }
        if trees.unite(a.node_variable.0, b.node_variable.0) || have_same_name(a, b) {
            narrow.extend(are_narrow.contains(&true).then(|| trees.find(a.tree)));
            graph.edges.push(JoinEdge {
                from: a.node_variable,
                to: b.node_variable,
                kind: JoinKind::SymmetricHash,
                confidence,
            });
        }
    }
}

fn sides<'a>(graph: &JoinGraph<'a>, trees: &mut UnionFind) -> Vec<HashJoinSide<'a>> {
    let filled: HashSet<NodeVariable> =
        graph.edges.iter().filter(|edge| edge.kind == JoinKind::NestedLoop).map(|edge| edge.to).collect();
    let mut used: HashMap<NodeVariable, Vec<HashSet<TermFingerprint>>> = HashMap::new();
    for edge in &graph.edges {
        if let (inner, PatternSlot::Input(input)) = edge.to {
            let values = graph.subqueries_of(inner).map(|subquery| subquery.inputs[input].value);
            used.entry(edge.from).or_default().push(values.collect());
        }
    }
    let mut sides = Vec::new();
    for node in graph.live() {
        let is_truncated = graph.subqueries_of(node).any(|subquery| subquery.is_truncated);
        let is_read = graph.subqueries_of(node).all(|subquery| subquery.is_finished() || subquery.is_paged());
        let first = graph.first(node);
        let mut constants = graph.nodes[node].constants.iter().enumerate();
        let is_selective = constants.any(|(input, constant)| constant.is_some() && !first.shape.is_predicate(input));
        let is_broad = (0..first.inputs.len()).all(|input| first.shape.is_predicate(input));
        let span = graph.span(node);
        let tree = trees.find(node);
        for node_variable in graph
            .outputs(node)
            .chain(graph.variable_inputs(node).filter(|node_variable| !filled.contains(node_variable)))
        {
            let name = graph.name(node_variable);
            let values: Vec<_> = graph.values(node_variable).into_keys().collect();
            let mut used_by_loops = used.remove(&node_variable).unwrap_or_default();
            used_by_loops.retain(|used| used.len() < values.len());
            sides.push(HashJoinSide {
                node_variable,
                name,
                values,
                span,
                is_truncated,
                is_read,
                is_selective,
                used_by_loops,
                is_broad,
                tree,
            });
        }
    }
    sides
}

/// Returns the pairs of sides that may join, with the number of values that they share.
fn overlaps(sides: &[HashJoinSide<'_>], rule: HashJoinRule<'_>) -> BTreeMap<(usize, usize), usize> {
    let mut overlaps = BTreeMap::new();
    let mut holdings: Vec<(TermFingerprint, usize)> = Vec::new();
    for (index, side) in sides.iter().enumerate().filter(|(_, side)| side.name.is_some() || side.is_read) {
        holdings.extend(side.values.iter().map(|value| (*value, index)));
    }
    holdings.sort_unstable();
    for holders in holdings.chunk_by(|a, b| a.0 == b.0).filter(|holders| holders.len() <= MAX_SIDES_PER_VALUE) {
        for (place, (_, b)) in holders.iter().enumerate() {
            holders[..place].iter().for_each(|(_, a)| *overlaps.entry((*a, *b)).or_default() += 1);
        }
    }
    for (a, cut) in
        sides.iter().enumerate().filter(|(_, side)| matches!(rule, HashJoinRule::Refined(_)) && side.is_truncated)
    {
        for (b, _) in sides.iter().enumerate().filter(|(_, other)| have_same_name(cut, other)) {
            overlaps.entry((a.min(b), a.max(b))).or_default();
        }
    }
    overlaps
}

fn have_same_name(a: &HashJoinSide<'_>, b: &HashJoinSide<'_>) -> bool {
    a.name.is_some() && a.name == b.name
}

/// Returns the share of the smaller side's values that the other has too.
fn containment(a: &HashJoinSide<'_>, b: &HashJoinSide<'_>, shared: usize) -> f64 {
    shared as f64 / a.values.len().min(b.values.len()).max(1) as f64
}

/// Returns the confidence that the two sides were joined, or `None` if the evidence is too weak.
fn refined_confidence(
    graph: &JoinGraph<'_>,
    probes: &ProbeIndex,
    a: &HashJoinSide<'_>,
    b: &HashJoinSide<'_>,
    shared: usize,
) -> Option<f64> {
    let are_together = TimeSpan::at(graph.first(a.tree).span.first)
        .is_near(TimeSpan::at(graph.first(b.tree).span.first), MAX_START_DIFFERENCE);
    if have_same_name(a, b) {
        return if shared > 0 { Some(0.6 + 0.3 * containment(a, b, shared)) } else { are_together.then_some(0.3) };
    }
    // Two properties of one resource may well have a value in common.
    let [of_a, of_b] = [a, b].map(|side| graph.pattern_constants(side.node_variable)[0]);
    if of_a.is_some() && of_a == of_b {
        return None;
    }
    let is_outermost =
        |side: &HashJoinSide<'_>| side.node_variable.0 == side.tree || graph.first(side.node_variable.0).is_sample();
    let is_unnamed = |side: &HashJoinSide<'_>| graph.first(side.node_variable.0).names.is_empty();
    if !(a.is_read && b.is_read && [a, b].into_iter().any(is_unnamed) && [a, b].into_iter().any(is_outermost)) {
        return None;
    }
    let likeness = shared as f64 / (a.values.len() + b.values.len() - shared).max(1) as f64;
    let overlap =
        (0.75 * containment(a, b, shared) + 0.25 * likeness) * if a.is_broad && b.is_broad { 0.5 } else { 1.0 };
    match probes.were_together(&graph.pattern_constants(a.node_variable), &graph.pattern_constants(b.node_variable)) {
        Some(were_together) => were_together.then_some(CORROBORATED + 0.2 * overlap),
        None if are_together && (is_filtered_by(a, b, shared) || is_filtered_by(b, a, shared)) => {
            Some(CORROBORATED + 0.2 * overlap)
        }
        None => (are_together && containment(a, b, shared) >= 0.5).then_some(0.5 * overlap),
    }
}

/// Returns whether a loop over one side used just the values that the other side has too. The client
/// must then have joined the two before the loop.
fn is_filtered_by(outer: &HashJoinSide<'_>, other: &HashJoinSide<'_>, shared: usize) -> bool {
    let is_overlap = |used: &HashSet<TermFingerprint>| {
        used.len() == shared && other.values.iter().filter(|value| used.contains(value)).count() == shared
    };
    shared > 1 && outer.used_by_loops.iter().any(is_overlap)
}

/// Returns whether the sides are in groups of patterns that no engine would have split from one BGP.
fn are_separate_groups(graph: &JoinGraph<'_>, probes: &ProbeIndex, a: &HashJoinSide<'_>, b: &HashJoinSide<'_>) -> bool {
    let nodes = [a, b].map(|side| side.node_variable.0);
    let [first, second] = nodes.map(|node| graph.first(node));
    let sizes = [first, second].map(|subquery| subquery.shape.patterns.len());
    let are_outermost = nodes == [a.tree, b.tree];
    // A pattern that is joined with a UNION stands in each of its branches.
    let have_common_pattern = || {
        let patterns: HashSet<_> = graph.constants_by_pattern(nodes[0]).collect();
        graph.constants_by_pattern(nodes[1]).any(|pattern| patterns.contains(&pattern))
    };
    if sizes[0] > 1 && sizes[1] > 1 && first.request == second.request && have_common_pattern() {
        return true;
    }
    // An engine sends the connected patterns that only one provider has in one group.
    let have_one_provider =
        matches!((&first.accesses[..], &second.accesses[..]), ([a], [b]) if a.provider == b.provider);
    let are_whole_queries = have_one_provider && sizes != [1, 1] && !probes.cover(first) && !probes.cover(second);
    are_outermost && (are_whole_queries || first.burst != second.burst)
}

/// Returns whether two subqueries have the same two or more variables, as the branches of a UNION
/// do.
fn have_same_variables(graph: &JoinGraph<'_>, a: &HashJoinSide<'_>, b: &HashJoinSide<'_>) -> bool {
    let [a, b] =
        [a, b].map(|side| graph.first(side.node_variable.0).names.iter().map(|(_, name)| name).collect::<HashSet<_>>());
    a.len() > 1 && a == b
}

/// Returns whether both sides are the same position of the same predicate, and nothing
/// distinguishes their patterns. Such answers overlap even without a join.
fn have_same_role(graph: &JoinGraph<'_>, a: &HashJoinSide<'_>, b: &HashJoinSide<'_>) -> bool {
    let describe = |side: &HashJoinSide<'_>| {
        let node = side.node_variable.0;
        let (pattern, position) = graph.place(side.node_variable);
        let predicate = graph.pattern_constants(side.node_variable)[1];
        let other_end: PatternSlot = graph.first(node).shape.patterns[pattern][2 - position];
        ((predicate, position), graph.name((node, other_end)))
    };
    let (a_role, a_other) = describe(a);
    let (b_role, b_other) = describe(b);
    a_role == b_role && (a_other.is_none() || b_other.is_none() || a_other == b_other)
}
