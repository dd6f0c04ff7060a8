//! The baselines: MINEPI and WINEPI of Mannila and Toivonen, for parallel episodes of two triple patterns.

use std::collections::HashMap;
use std::ops::Range;
use std::time::Duration;

use indexmap::{IndexMap, IndexSet};

use super::extract::{ExplainedBgp, VariableClasses, constant};
use super::graph::{JoinGraph, PatternNode};
use super::published::{self, PublishedMethod};
use crate::deduce::window::ClientWindow;
use crate::model::canonical::{NumberedTerm, connected_bgps};
use crate::model::subquery::{SubqueryPurpose, TermFingerprint};
use crate::{Join, JoinKind, TriplePosition};

/// A term of an event. Variables of the same name are treated as the same variable.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum EventTerm<'a> {
    Constant(TermFingerprint),
    Named(&'a str),
    /// A variable of a TPF request. It has no name, so it is identified by its position.
    Unnamed(usize),
    /// A variable that a nested loop ties to another.
    Linked(usize),
}

/// For each pair of symbols, how often it occurs, and two subqueries that show it.
type Episodes = IndexMap<(usize, usize), (u64, [usize; 2])>;
type Alphabet<'a> = IndexSet<[EventTerm<'a>; 3]>;

/// Returns the episodes with enough minimal occurrences whose patterns share a variable, each as a BGP.
pub(super) fn minepi(window: &ClientWindow, gap: Duration, support: u64, nested_loops: bool) -> Vec<ExplainedBgp> {
    let (alphabet, events) = events(&graph(window, gap, nested_loops));
    let pairs = minimal_occurrences(window, gap, events, |a, b| shared(&alphabet[a], &alphabet[b]).next().is_some());
    bgps(window, &alphabet, pairs, support)
}

/// Finds the frequent pairs of predicates first, and keeps the joins that nested-loop detection sees between them.
pub(super) fn pruned_minepi(window: &ClientWindow, gap: Duration, support: u64) -> Vec<ExplainedBgp> {
    let (alphabet, logged) = events(&as_logged(window));
    let mut predicates = IndexSet::new();
    let logged = logged
        .into_iter()
        .map(|(subquery, symbol)| (subquery, predicates.insert_full(alphabet[symbol][1]).0))
        .collect();
    let frequent = minimal_occurrences(window, gap, logged, |_, _| true);
    let (alphabet, events) = events(&graph(window, gap, true));
    let is_frequent = |a: usize, b: usize| {
        let [a, b] = [a, b].map(|symbol| predicates.get_index_of(&alphabet[symbol][1]));
        a.zip(b).and_then(|(a, b)| frequent.get(&(a.min(b), a.max(b)))).is_some_and(|(count, _)| *count >= support)
    };
    let pairs = minimal_occurrences(window, gap, events, |a, b| {
        is_frequent(a, b) && shared(&alphabet[a], &alphabet[b]).next().is_some()
    });
    bgps(window, &alphabet, pairs, 1)
}

/// Returns the episodes that occur in enough positions of a sliding window, each as a BGP.
pub(super) fn winepi(
    window: &ClientWindow,
    width: Duration,
    step: Duration,
    support: u64,
    nested_loops: bool,
) -> Vec<ExplainedBgp> {
    let (alphabet, events) = events(&graph(window, width, nested_loops));
    let step = step.as_micros().max(1);
    // For each symbol, a subquery and the positions that hold it. A position is counted by the window's end.
    let mut positions: IndexMap<usize, (usize, Vec<Range<u128>>)> = IndexMap::new();
    for (subquery, symbol) in events {
        let time = window.subqueries[subquery].span.first.since(window.span.first).as_micros();
        let (_, ranges) = positions.entry(symbol).or_insert((subquery, Vec::new()));
        let new = time / step + 1..(time + width.as_micros()) / step + 1;
        match ranges.last_mut() {
            Some(last) if new.start <= last.end => last.end = last.end.max(new.end),
            _ => ranges.push(new),
        }
    }
    let mut pairs = Episodes::new();
    for (at, (b, (second, later))) in positions.iter().enumerate() {
        for (a, (first, earlier)) in
            positions.iter().take(at).filter(|(a, _)| shared(&alphabet[**a], &alphabet[*b]).next().is_some())
        {
            let common = earlier
                .iter()
                .flat_map(|x| later.iter().map(|y| x.end.min(y.end).saturating_sub(x.start.max(y.start))));
            pairs.insert((*a, *b), (u64::try_from(common.sum::<u128>()).unwrap_or(u64::MAX), [*first, *second]));
        }
    }
    bgps(window, &alphabet, pairs, support.max(1))
}

fn graph(window: &ClientWindow, gap: Duration, nested_loops: bool) -> JoinGraph<'_> {
    if nested_loops {
        published::detect_loops(&window.subqueries, gap, PublishedMethod::Lift)
    } else {
        as_logged(window)
    }
}

/// A pair has a minimal occurrence whenever one follows the other with neither in between.
fn minimal_occurrences(
    window: &ClientWindow,
    gap: Duration,
    events: Vec<(usize, usize)>,
    is_wanted: impl Fn(usize, usize) -> bool,
) -> Episodes {
    let subqueries = &window.subqueries;
    let mut pairs = Episodes::new();
    let mut recent: Vec<(usize, usize)> = Vec::new();
    for (subquery, symbol) in events {
        let own = recent.iter().rposition(|(_, earlier)| *earlier == symbol);
        for (earlier_subquery, earlier) in &recent[own.map_or(0, |own| own + 1)..] {
            if subqueries[*earlier_subquery].span.is_near(subqueries[subquery].span, gap) && is_wanted(*earlier, symbol)
            {
                let pair = pairs.entry((symbol.min(*earlier), symbol.max(*earlier))).or_default();
                *pair = (pair.0 + 1, [*earlier_subquery, subquery]);
            }
        }
        if let Some(own) = own {
            recent.remove(own);
        }
        recent.push((subquery, symbol));
    }
    pairs
}

fn bgps(window: &ClientWindow, alphabet: &Alphabet<'_>, pairs: Episodes, support: u64) -> Vec<ExplainedBgp> {
    let subqueries = &window.subqueries;
    let mut deduced = Vec::new();
    for ((a, b), (count, witnesses)) in pairs.into_iter().filter(|(_, (count, _))| *count >= support) {
        let mut numbers = IndexSet::new();
        let mut item = |symbol| match symbol {
            EventTerm::Constant(value) if window.terms.contains_key(&value) => {
                NumberedTerm::Constant(window.terms[&value].clone())
            }
            variable => NumberedTerm::Variable(numbers.insert_full(variable).0),
        };
        let patterns = [alphabet[a].map(&mut item), alphabet[b].map(&mut item)];
        let confidence = count as f64 / (count as f64 + 1.0);
        let join = |(from, to)| Join { from: (0, from), to: (1, to), kind: JoinKind::Episode, confidence };
        for (mut bgp, _) in connected_bgps(&patterns, &shared(&alphabet[a], &alphabet[b]).map(join).collect::<Vec<_>>())
        {
            bgp.count = count;
            bgp.providers = witnesses
                .iter()
                .flat_map(|subquery| &subqueries[*subquery].accesses)
                .map(|access| access.provider.to_string())
                .collect();
            deduced.push(ExplainedBgp { bgp, subqueries: witnesses.to_vec() });
        }
    }
    deduced
}

fn as_logged(window: &ClientWindow) -> JoinGraph<'_> {
    let mut graph = JoinGraph::new(&window.subqueries);
    for (index, subquery) in
        window.subqueries.iter().enumerate().filter(|(_, subquery)| subquery.purpose == SubqueryPurpose::Data)
    {
        graph.add(PatternNode { subqueries: vec![index], constants: subquery.constants() });
    }
    graph
}

/// Returns the distinct patterns, and their occurrences in order, each as a subquery and a pattern.
fn events<'a>(graph: &JoinGraph<'a>) -> (Alphabet<'a>, Vec<(usize, usize)>) {
    let mut variables = VariableClasses::linked_in(graph);
    let mut linked = HashMap::new();
    for edge in &graph.edges {
        let class = variables.of(edge.from);
        linked.entry(class).or_insert(graph.name(edge.from).map_or(EventTerm::Linked(class), EventTerm::Named));
    }
    let mut alphabet = IndexSet::new();
    let mut events = Vec::new();
    for node in graph.live() {
        for slots in &graph.first(node).shape.patterns {
            let pattern = [0, 1, 2].map(|position| {
                let node_variable = (node, slots[position]);
                let known = constant(graph, node_variable)
                    .map(EventTerm::Constant)
                    .or_else(|| linked.get(&variables.of(node_variable)).copied());
                known
                    .or_else(|| graph.name(node_variable).map(EventTerm::Named))
                    .unwrap_or(EventTerm::Unnamed(position))
            });
            let symbol = alphabet.insert_full(pattern).0;
            events.extend(graph.nodes[node].subqueries.iter().map(|subquery| (*subquery, symbol)));
        }
    }
    events.sort_unstable();
    (alphabet, events)
}

fn shared(a: &[EventTerm<'_>; 3], b: &[EventTerm<'_>; 3]) -> impl Iterator<Item = (TriplePosition, TriplePosition)> {
    let pairs = TriplePosition::ALL.into_iter().flat_map(|from| TriplePosition::ALL.map(|to| (from, to)));
    pairs.filter(|(from, to)| {
        !matches!(a[*from as usize], EventTerm::Constant(_)) && a[*from as usize] == b[*to as usize]
    })
}
