//! Detects nested loops from the outside in, taking the best evidence first.
//!
//! A real loop uses every value of its outer side, or the first ones if it stops early. A chance
//! overlap does not. So for each variable of a node, the subqueries that contain its values form a
//! [`LoopCandidate`]. The candidate that covers most of its outer side becomes a node, and the
//! variables of that node give further candidates. A candidate is dropped once all its subqueries
//! are explained, which leaves each binding with one parent.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::time::Duration;

use indexmap::IndexMap;

use super::candidate::{BindingMatch, LoopCandidate, OuterColumn, PartialDeduction, RequestTiming, ScoredLoop};
use super::explanations::{Explanations, NodeOrigin};
use super::graph::{JoinEdge, JoinGraph, NodeVariable, PatternNode};
use super::probes::ProbeIndex;
use crate::JoinKind;
use crate::model::subquery::{LogTime, LoggedSubquery, PatternSlot, SubqueryPurpose, TermFingerprint, fingerprint};

/// The score for starting a query at a subquery that certainly is not the inner side of a loop.
const CERTAIN: f64 = f64::INFINITY;
/// The score for starting a query at a subquery whose terms occur only in later answers. A good
/// loop candidate scores higher, because a log can show an inner request before the outer one.
const EARLY_START: f64 = 0.45;

/// At most this many subqueries of one template are indexed for one value. If more contain it, it
/// is a constant of theirs, or they can be reached through their other inputs. Following it to all
/// of them would make the work quadratic.
const MAX_CONSUMERS: u32 = 32;

/// A step on the agenda: to start a query at a subquery, or to consider a loop candidate. Among
/// steps of one kind with equal scores, the lowest index comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum AgendaStep {
    Start(Reverse<usize>),
    LoopCandidate(Reverse<usize>),
}

struct LoopDetector<'a> {
    found: PartialDeduction<'a>,
    gap: Duration,
    /// For each value, the subqueries that contain it, each with the input that does and its
    /// template.
    consumers: HashMap<TermFingerprint, Vec<(usize, usize, u64)>>,
    /// The subqueries with explicit bindings, grouped by their shape and their other inputs.
    blocks: HashMap<u64, Vec<usize>>,
    candidates: Vec<LoopCandidate>,
    /// The steps that remain to be taken, with the best score first.
    agenda: BinaryHeap<(u64, AgendaStep)>,
}

/// Builds the graph of the nested loops among these subqueries.
pub(super) fn detect_loops<'a>(
    subqueries: &'a [LoggedSubquery],
    probes: &'a ProbeIndex,
    gap: Duration,
) -> JoinGraph<'a> {
    let mut detector = LoopDetector {
        found: PartialDeduction {
            graph: JoinGraph::new(subqueries),
            probes,
            columns: Vec::new(),
            explanations: Explanations::new(subqueries.len()),
            feeders: HashMap::new(),
        },
        gap,
        consumers: HashMap::new(),
        blocks: HashMap::new(),
        candidates: Vec::new(),
        agenda: BinaryHeap::new(),
    };
    detector.index();
    while let Some((rank, step)) = detector.agenda.pop() {
        match step {
            AgendaStep::Start(Reverse(subquery)) => {
                let origin = if rank == self::rank(CERTAIN) { NodeOrigin::Start } else { NodeOrigin::Guess };
                detector.start(subquery, origin);
            }
            AgendaStep::LoopCandidate(Reverse(candidate)) => detector.consider(candidate, rank),
        }
    }
    detector.found.explanations.remove_superseded(&mut detector.found.graph);
    detector.found.graph
}

/// Converts a score to an integer with the same order. This works because non-negative floats are
/// ordered like their bits.
fn rank(score: f64) -> u64 {
    score.to_bits()
}

fn block(subquery: &LoggedSubquery) -> u64 {
    fingerprint(&(&subquery.shape, subquery.written_constants()))
}

impl LoopDetector<'_> {
    /// Indexes the subqueries by their inputs, and puts a start at each of them on the agenda.
    fn index(&mut self) {
        let probes = self.found.probes;
        let subqueries = self.found.graph.subqueries.iter().enumerate();
        let subqueries = subqueries.filter(|(_, subquery)| {
            subquery.purpose != SubqueryPurpose::Probe && !probes.is_availability_check(subquery)
        });
        let mut counts: HashMap<(TermFingerprint, u64, usize), u32> = HashMap::new();
        for (index, subquery) in subqueries.clone() {
            for (number, input) in subquery.inputs.iter().enumerate() {
                let template = subquery.template(Some(number));
                let count = counts.entry((input.value, template, number)).or_default();
                if *count < MAX_CONSUMERS {
                    *count += 1;
                    self.consumers.entry(input.value).or_default().push((index, number, template));
                }
            }
            if subquery.has_bindings() {
                self.blocks.entry(block(subquery)).or_default().push(index);
            }
        }
        let mut first_producers: HashMap<TermFingerprint, usize> = HashMap::new();
        for (index, subquery) in subqueries.clone() {
            for value in subquery.outputs.iter().flatten().filter(|value| self.consumers.contains_key(value)) {
                first_producers.entry(*value).or_insert(index);
            }
        }
        for (index, subquery) in subqueries {
            let inputs = subquery.inputs.iter().enumerate().filter(|(input, _)| !subquery.shape.is_predicate(*input));
            let producer = inputs.filter_map(|(_, input)| first_producers.get(&input.value)).min();
            let score = match producer {
                _ if self.found.probes.confirm_constants(subquery) => CERTAIN,
                _ if subquery.has_bindings() => 0.0,
                None if subquery.inputs.iter().all(|input| !first_producers.contains_key(&input.value)) => CERTAIN,
                // Its predicate may be a binding.
                None => EARLY_START,
                Some(producer) if *producer >= index => EARLY_START,
                Some(_) => 0.0,
            };
            self.agenda.push((rank(score), AgendaStep::Start(Reverse(index))));
        }
    }

    /// Makes an unexplained subquery the outermost node of a query.
    fn start(&mut self, index: usize, origin: NodeOrigin) {
        if self.found.explanations.is_explained(index) {
            return;
        }
        let subquery = &self.found.graph.subqueries[index];
        let node = if subquery.has_bindings() && !self.found.probes.confirm_constants(subquery) {
            let mut subqueries = self.blocks.remove(&block(subquery)).unwrap_or_else(|| vec![index]);
            subqueries.retain(|subquery| !self.found.explanations.is_explained(*subquery));
            PatternNode { subqueries, constants: subquery.written_constants() }
        } else {
            PatternNode { subqueries: vec![index], constants: subquery.constants() }
        };
        let tree = self.found.graph.nodes.len();
        let may_be_probe = self.found.probes.may_be_probe(subquery);
        self.add(node, origin, tree, may_be_probe);
    }

    /// Scores a candidate again, and accepts it unless its score has dropped below that of the next
    /// step.
    fn consider(&mut self, candidate: usize, expected: u64) {
        let Some(scored) = self.found.score(&self.candidates[candidate]) else {
            self.candidates[candidate].matches = Vec::new();
            return;
        };
        let next = self.agenda.peek().map_or(0, |(rank, _)| *rank);
        // The candidate stays on the agenda either way, because with other constants it may explain
        // more.
        self.agenda.push((rank(scored.score), AgendaStep::LoopCandidate(Reverse(candidate))));
        if rank(scored.score) >= expected.min(next) {
            self.accept(scored, self.candidates[candidate].column);
        }
    }

    fn accept(&mut self, ScoredLoop { node, feeds, confidence, .. }: ScoredLoop, column: usize) {
        let child = self.found.graph.nodes.len();
        for (column, input) in feeds {
            let from = self.found.columns[column].node_variable;
            let to = (child, PatternSlot::Input(input));
            self.found.graph.edges.push(JoinEdge { from, to, kind: JoinKind::NestedLoop, confidence });
        }
        let outer = &self.found.columns[column];
        let may_be_probe = false;
        self.add(node, NodeOrigin::Loop(outer.node_variable.0), outer.tree, may_be_probe);
    }

    fn add(&mut self, node: PatternNode, origin: NodeOrigin, tree: usize, may_be_probe: bool) {
        let node = self.found.graph.add(node);
        self.found.explanations.add(&self.found.graph, origin);
        let node_variables: Vec<NodeVariable> =
            self.found.graph.outputs(node).chain(self.found.graph.variable_inputs(node)).collect();
        for node_variable in node_variables {
            let values = self.found.graph.values(node_variable);
            let candidates = self.candidates_of(node, &values);
            if candidates.is_empty() {
                continue;
            }
            self.found.columns.push(OuterColumn::new(node_variable, tree, may_be_probe, values.into_keys()));
            for candidate in candidates {
                let shape = fingerprint(&self.found.graph.subqueries[candidate.matches[0].subquery].shape);
                let by_tree = self.found.feeders.entry((shape, candidate.input)).or_default();
                by_tree.entry(tree).or_default().push(candidate.column);
                if let Some(scored) = self.found.score(&candidate) {
                    self.agenda.push((rank(scored.score), AgendaStep::LoopCandidate(Reverse(self.candidates.len()))));
                    self.candidates.push(candidate);
                }
            }
        }
    }

    /// Returns the loop candidates of the column that is about to be added, which belongs to `node`
    /// and has these values.
    fn candidates_of(&self, node: usize, values: &IndexMap<TermFingerprint, LogTime>) -> Vec<LoopCandidate> {
        let subqueries = self.found.graph.subqueries;
        let mut templates: IndexMap<(u64, usize), Vec<BindingMatch>> = IndexMap::new();
        for (place, (value, known_since)) in values.iter().enumerate() {
            for (subquery, input, template) in self.consumers.get(value).into_iter().flatten().copied() {
                if let Some(timing) = RequestTiming::of(*known_since, subqueries[subquery].span.last) {
                    templates.entry((template, input)).or_default().push(BindingMatch { subquery, place, timing });
                }
            }
        }
        let span = self.found.graph.span(node);
        let candidate = |((_, input), mut matches): (_, Vec<BindingMatch>)| {
            // A loop may last longer than the gap, as long as it never pauses for so long.
            let mut reach = span;
            matches.sort_unstable_by_key(|matched| matched.subquery);
            matches.retain(|matched| {
                let is_near = reach.is_near(subqueries[matched.subquery].span, self.gap);
                reach.last = if is_near { reach.last.max(subqueries[matched.subquery].span.last) } else { reach.last };
                is_near
            });
            (!matches.is_empty()).then_some(LoopCandidate { column: self.found.columns.len(), input, matches })
        };
        templates.into_iter().filter_map(candidate).collect()
    }
}
