//! Extracts a BGP from each connected component of the join graph.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use indexmap::{IndexMap, IndexSet};
use oxrdf::Term;

use super::graph::{JoinGraph, NodeVariable};
use crate::model::bgp::anonymous;
use crate::model::canonical::{NumberedTerm, tied_bgps};
use crate::model::subquery::{LoggedSubquery, PatternSlot, TermFingerprint, TimeSpan, fingerprint};
use crate::model::union_find::UnionFind;
use crate::{DeducedBgp, Join, JoinKind, TriplePosition};

/// A BGP with the subqueries from which it was deduced.
pub(crate) struct ExplainedBgp {
    pub(crate) bgp: DeducedBgp,
    /// The indexes of those subqueries in the window.
    pub(crate) subqueries: Vec<usize>,
}

/// What to do with an inner pattern that several nodes evaluate from the same variable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RepeatedPatterns {
    /// The copies become one pattern.
    Unify,
    /// The copies stay separate patterns.
    Keep,
}

/// This many unexplained subqueries of one template are taken to be a loop whose outer side is not
/// in the log.
const MIN_ORPHANS_OF_A_LOOP: usize = 10;

/// Merges the isolated nodes of each template into one node, if there are enough of them to be a
/// loop.
pub(super) fn merge_orphans(graph: &mut JoinGraph<'_>) {
    let is_isolated = graph.isolated_nodes();
    let mut templates: IndexMap<u64, Vec<usize>> = IndexMap::new();
    for node in graph.live().filter(|node| is_isolated[*node]) {
        templates.entry(graph.first(node).template(None)).or_default().push(node);
    }
    for orphans in templates.into_values().filter(|orphans| orphans.len() >= MIN_ORPHANS_OF_A_LOOP) {
        for orphan in &orphans[1..] {
            let Ok([kept, orphan]) = graph.nodes.get_disjoint_mut([orphans[0], *orphan]) else { continue };
            kept.subqueries.append(&mut orphan.subqueries);
            for (constant, other) in kept.constants.iter_mut().zip(&orphan.constants) {
                constant.take_if(|constant| Some(*constant) != *other);
            }
        }
    }
}

/// The variables of all nodes, grouped into classes that each stand for one variable of the query.
#[derive(Default)]
pub(super) struct VariableClasses {
    node_variables: IndexSet<NodeVariable>,
    classes: UnionFind,
}

impl VariableClasses {
    pub(super) fn linked_in(graph: &JoinGraph<'_>) -> Self {
        let mut variables = Self::default();
        graph.edges.iter().for_each(|edge| variables.unite(edge.from, edge.to));
        variables
    }

    pub(super) fn of(&mut self, node_variable: NodeVariable) -> usize {
        self.classes.find(self.node_variables.insert_full(node_variable).0)
    }

    fn unite(&mut self, a: NodeVariable, b: NodeVariable) {
        let a = self.of(a);
        let b = self.of(b);
        self.classes.unite(a, b);
    }
}

pub(super) fn constant(graph: &JoinGraph<'_>, (node, slot): NodeVariable) -> Option<TermFingerprint> {
    if let PatternSlot::Input(input) = slot { graph.nodes[node].constants[input] } else { None }
}

/// Returns a BGP for each connected component of the graph.
pub(super) fn bgps(
    graph: &JoinGraph<'_>,
    terms: &HashMap<TermFingerprint, Term>,
    repeated: RepeatedPatterns,
) -> Vec<ExplainedBgp> {
    let mut variables = VariableClasses::linked_in(graph);
    if repeated == RepeatedPatterns::Unify {
        unify_repeated_patterns(graph, &mut variables);
    }
    let mut patterns = Vec::new();
    let mut owners = Vec::new();
    let mut joins = Vec::new();
    let mut places: HashMap<NodeVariable, (usize, TriplePosition)> = HashMap::new();
    for node in graph.live() {
        for slots in &graph.first(node).shape.patterns {
            let item = |position: TriplePosition| {
                let node_variable = (node, slots[position as usize]);
                let to = (patterns.len(), position);
                if let Some(term) = constant(graph, node_variable).and_then(|value| terms.get(&value)) {
                    return NumberedTerm::Constant(term.clone());
                }
                let from = *places.entry(node_variable).or_insert(to);
                joins.extend((from != to).then_some(Join {
                    from,
                    to,
                    kind: JoinKind::ExclusiveGroup,
                    confidence: 1.0,
                }));
                NumberedTerm::Variable(variables.of(node_variable))
            };
            let pattern = TriplePosition::ALL.map(item);
            patterns.push(pattern);
            owners.push(node);
        }
    }
    for edge in &graph.edges {
        if let (Some(&from), Some(&to)) = (places.get(&edge.from), places.get(&edge.to)) {
            joins.push(Join { from, to, kind: edge.kind, confidence: edge.confidence });
        }
    }
    let ties = if repeated == RepeatedPatterns::Unify { stars(graph, &patterns, &owners) } else { Vec::new() };
    let deduced = tied_bgps(&patterns, &joins, &ties).into_iter().map(|(mut bgp, members)| {
        let nodes: IndexSet<usize> = members.into_iter().map(|member| owners[member]).collect();
        let subqueries: Vec<usize> =
            nodes.into_iter().flat_map(|node| &graph.nodes[node].subqueries).copied().collect();
        let all = || subqueries.iter().map(|subquery| &graph.subqueries[*subquery]);
        let providers: HashSet<&str> =
            all().flat_map(|subquery| &subquery.accesses).map(|access| &*access.provider).collect();
        bgp.providers = providers.into_iter().filter(|provider| !provider.is_empty()).map(str::to_owned).collect();
        // A query that ran several times in one window repeated every one of its requests.
        bgp.count = all().map(|subquery| u64::from(subquery.times())).min().unwrap_or(1);
        ExplainedBgp { bgp, subqueries }
    });
    deduced.collect()
}

/// Pairs the patterns that ask one constant subject for different predicates at the same moment.
fn stars(graph: &JoinGraph<'_>, patterns: &[[NumberedTerm; 3]], owners: &[usize]) -> Vec<(usize, usize)> {
    const MOMENT: Duration = Duration::from_secs(1);
    let mut latest = HashMap::new();
    let mut ties = Vec::new();
    for (index, [subject, predicate, _]) in patterns.iter().enumerate() {
        let Some(earlier) = matches!([subject, predicate], [NumberedTerm::Constant(_), NumberedTerm::Constant(_)])
            .then(|| latest.insert(subject, index))
            .flatten()
        else {
            continue;
        };
        let [a, b] = [earlier, index].map(|pattern| graph.first(owners[pattern]));
        // The branches of a UNION bind the same name.
        let are_branches = owners[earlier] != owners[index]
            && a.names.iter().any(|(_, name)| b.names.iter().any(|(_, other)| other == name));
        if patterns[earlier][1] != *predicate
            && !are_branches
            && TimeSpan::at(a.span.first).is_near(TimeSpan::at(b.span.first), MOMENT)
        {
            ties.push((earlier, index));
        }
    }
    ties
}

/// Removes each single pattern that a larger BGP has too, and that came in the same subqueries. An engine that sends
/// unconnected patterns together leaves such copies.
pub(super) fn remove_copies(bgps: &mut Vec<ExplainedBgp>, subqueries: &[LoggedSubquery]) {
    let larger = bgps.iter().filter(|deduced| deduced.bgp.patterns.len() > 1);
    let known: HashSet<String> = larger.flat_map(|deduced| &deduced.bgp.patterns).map(anonymous).collect();
    bgps.retain(|deduced| {
        let is_part = deduced.subqueries.iter().all(|index| subqueries[*index].shape.patterns.len() > 1);
        !(is_part && matches!(&deduced.bgp.patterns[..], [only] if known.contains(&anonymous(only))))
    });
}

/// Removes the copies of a BGP that stand in several branches of the same requests.
pub(super) fn count_once_per_request(bgps: &mut Vec<ExplainedBgp>, subqueries: &[LoggedSubquery]) {
    if bgps.len() < 2 {
        return;
    }
    let mut seen = HashSet::new();
    bgps.retain(|deduced| {
        let request = deduced.subqueries.iter().map(|subquery| subqueries[*subquery].request).max();
        seen.insert(fingerprint(&(request, &deduced.bgp.patterns)))
    });
}

/// Unifies the variables of inner patterns that several nodes evaluate from the same variable.
///
/// One pattern of a query gives several nodes if its bindings were traced along different paths, or
/// if one provider received it alone and another in a group.
fn unify_repeated_patterns(graph: &JoinGraph<'_>, variables: &mut VariableClasses) {
    #[derive(PartialEq, Eq, Hash)]
    enum PatternKeyTerm {
        Constant(TermFingerprint),
        Variable(usize),
        Nothing,
    }
    let mut reached: HashSet<NodeVariable> =
        graph.edges.iter().filter(|edge| edge.kind == JoinKind::NestedLoop).map(|edge| edge.to).collect();
    let inner: HashSet<usize> = reached.iter().map(|(node, _)| *node).collect();
    let mut seen: HashMap<[PatternKeyTerm; 3], [NodeVariable; 3]> = HashMap::new();
    for node in graph.live().filter(|node| inner.contains(node)) {
        for slots in &graph.first(node).shape.patterns {
            let node_variables = slots.map(|slot| (node, slot));
            let key = node_variables.map(|node_variable| match constant(graph, node_variable) {
                Some(value) => PatternKeyTerm::Constant(value),
                None if reached.contains(&node_variable) => PatternKeyTerm::Variable(variables.of(node_variable)),
                None => PatternKeyTerm::Nothing,
            });
            if key.iter().any(|known| matches!(known, PatternKeyTerm::Variable(_))) {
                let earlier = *seen.entry(key).or_insert(node_variables);
                for (a, b) in earlier.into_iter().zip(node_variables).filter(|(a, b)| a.0 != b.0) {
                    variables.unite(a, b);
                }
                reached.extend(node_variables);
            }
        }
    }
}
