//! Candidate patterns and nested-loop detection, as Nassopoulos describes them for LIFT and FETA.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use indexmap::IndexMap;

use super::graph::{JoinEdge, JoinGraph, PatternNode};
use crate::JoinKind;
use crate::model::subquery::{LoggedSubquery, PatternSlot, SubqueryPurpose, TermFingerprint, TimeSpan};

/// Which of the two published variants of nested-loop detection is used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PublishedMethod {
    /// A candidate is split only if just some of its bindings come from the outer one.
    Lift,
    /// A candidate that shares a variable's name with the outer one is split even if all its
    /// bindings come from there.
    Feta,
}

/// Splits of splits can grow exponentially, so a candidate is split at most this often.
const MAX_SPLITS: usize = 32;

/// A node that is yet to be added. Each of its edges is an outer variable and the input that it
/// fills.
struct PendingNode {
    subqueries: Vec<usize>,
    edges: Vec<((usize, PatternSlot), usize)>,
}

struct CandidatePattern {
    whole: PendingNode,
    span: TimeSpan,
    splits: Vec<PendingNode>,
}

/// Builds the graph of the nested loops among these subqueries.
pub(super) fn detect_loops(subqueries: &[LoggedSubquery], gap: Duration, method: PublishedMethod) -> JoinGraph<'_> {
    let mut candidates = candidates(subqueries, gap);
    let mut consumers: HashMap<TermFingerprint, Vec<(usize, usize, usize)>> = HashMap::new();
    for (number, candidate) in candidates.iter().enumerate() {
        for &subquery in &candidate.whole.subqueries {
            let inputs = subqueries[subquery]
                .inputs
                .iter()
                .enumerate()
                .filter(|(input, _)| !subqueries[subquery].shape.is_predicate(*input));
            inputs.for_each(|(index, input)| consumers.entry(input.value).or_default().push((number, index, subquery)));
        }
    }
    let mut graph = JoinGraph::new(subqueries);
    for number in 0..candidates.len() {
        let candidate = &mut candidates[number];
        let mut pending_nodes = std::mem::take(&mut candidate.splits);
        if pending_nodes.is_empty() || !candidate.whole.edges.is_empty() {
            pending_nodes.insert(
                0,
                PendingNode {
                    subqueries: candidate.whole.subqueries.clone(),
                    edges: std::mem::take(&mut candidate.whole.edges),
                },
            );
        }
        for pending in pending_nodes {
            let node = add(&mut graph, pending);
            let span = graph.span(node);
            for node_variable in graph.outputs(node) {
                let mut fed: BTreeMap<(usize, usize), Vec<usize>> = BTreeMap::new();
                for (later, input, subquery) in
                    graph.values(node_variable).keys().filter_map(|value| consumers.get(value)).flatten()
                {
                    if *later > number && candidates[*later].span.is_near(span, gap) {
                        fed.entry((*later, *input)).or_default().push(*subquery);
                    }
                }
                for ((later, input), mut fed) in fed {
                    let inner = &mut candidates[later];
                    let is_apart =
                        method == PublishedMethod::Feta && shares_name(graph.first(node), &subqueries[fed[0]]);
                    if fed.len() == inner.whole.subqueries.len() && !is_apart {
                        inner.whole.edges.push((node_variable, input));
                    } else if inner.splits.len() < MAX_SPLITS {
                        fed.sort_unstable();
                        inner.splits.push(PendingNode { subqueries: fed, edges: vec![(node_variable, input)] });
                    }
                }
            }
        }
    }
    graph
}

/// Groups the subqueries that differ only in subjects and objects, as long as no pause exceeds the
/// gap.
fn candidates(subqueries: &[LoggedSubquery], gap: Duration) -> Vec<CandidatePattern> {
    let mut candidates = Vec::<CandidatePattern>::new();
    let mut newest = IndexMap::new();
    let has_bound_predicates = |subquery: &LoggedSubquery| {
        subquery.shape.patterns.iter().all(|slots| matches!(slots[1], PatternSlot::Input(_)))
    };
    for (index, subquery) in subqueries
        .iter()
        .enumerate()
        .filter(|(_, subquery)| subquery.purpose == SubqueryPurpose::Data && has_bound_predicates(subquery))
    {
        let template = subquery.template(None);
        match newest.get(&template).and_then(|known: &usize| candidates.get_mut(*known)) {
            Some(candidate) if candidate.span.is_near(subquery.span, gap) => {
                candidate.whole.subqueries.push(index);
                candidate.span = candidate.span.union(subquery.span);
            }
            _ => {
                newest.insert(template, candidates.len());
                let whole = PendingNode { subqueries: vec![index], edges: Vec::new() };
                candidates.push(CandidatePattern { whole, span: subquery.span, splits: Vec::new() });
            }
        }
    }
    candidates
}

/// Adds a node. Each input that has a single value and no edge becomes a constant again.
fn add(graph: &mut JoinGraph<'_>, PendingNode { subqueries, edges }: PendingNode) -> usize {
    let node = graph.nodes.len();
    let mut constants = graph.subqueries[subqueries[0]].constants();
    for (input, constant) in constants.iter_mut().enumerate() {
        let varies =
            subqueries.iter().any(|subquery| Some(graph.subqueries[*subquery].inputs[input].value) != *constant);
        constant.take_if(|_| varies || edges.iter().any(|(_, filled)| *filled == input));
    }
    for (from, input) in edges {
        let values: HashSet<TermFingerprint> =
            subqueries.iter().map(|subquery| graph.subqueries[*subquery].inputs[input].value).collect();
        let confidence = values.len() as f64 / graph.values(from).len() as f64;
        graph.edges.push(JoinEdge {
            from,
            to: (node, PatternSlot::Input(input)),
            kind: JoinKind::NestedLoop,
            confidence,
        });
    }
    graph.add(PatternNode { subqueries, constants })
}

fn shares_name(a: &LoggedSubquery, b: &LoggedSubquery) -> bool {
    a.names.iter().any(|(_, name)| b.names.iter().any(|(_, other)| other == name))
}
