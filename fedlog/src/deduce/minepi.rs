//! The baseline: MINEPI of Mannila and Toivonen, for parallel episodes of two triple patterns.

use std::collections::HashMap;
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

/// Returns the frequent episodes whose patterns share a variable, each as a BGP.
pub(super) fn episodes(window: &ClientWindow, gap: Duration, support: u64, nested_loops: bool) -> Vec<ExplainedBgp> {
    let subqueries = &window.subqueries;
    let graph =
        if nested_loops { published::detect_loops(subqueries, gap, PublishedMethod::Lift) } else { as_logged(window) };
    let (alphabet, events) = events(&graph);

    // A pair has a minimal occurrence whenever one follows the other with neither in between.
    let mut pairs: IndexMap<(usize, usize), (u64, [usize; 2])> = IndexMap::new();
    let mut recent: Vec<(usize, usize)> = Vec::new();
    for (subquery, symbol) in events {
        let own = recent.iter().rposition(|(_, earlier)| *earlier == symbol);
        for (earlier_subquery, earlier) in &recent[own.map_or(0, |own| own + 1)..] {
            if subqueries[*earlier_subquery].span.is_near(subqueries[subquery].span, gap)
                && shared(&alphabet[*earlier], &alphabet[symbol]).next().is_some()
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
        let confidence = count as f64 / (count + 1) as f64;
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
fn events<'a>(graph: &JoinGraph<'a>) -> (IndexSet<[EventTerm<'a>; 3]>, Vec<(usize, usize)>) {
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
