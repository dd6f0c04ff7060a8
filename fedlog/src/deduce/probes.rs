//! Recognizes probes, which are requests that only measure the size of a pattern.
//!
//! An ASK or a count is plainly a probe. A TPF client instead fetches the first page to read its
//! count, and the only sign of that is that the same pattern is later requested with bindings.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use indexmap::IndexMap;

use super::graph::{JoinEdge, JoinGraph, PatternNode};
use crate::JoinKind;
use crate::model::subquery::{
    LogTime, LoggedSubquery, PatternConstants, PatternSlot, SubqueryPurpose, TermFingerprint,
};

/// A client probes the patterns of a query together, within this time.
const PROBING_TIME: Duration = Duration::from_secs(2);

pub(super) struct ProbeIndex {
    /// The patterns of ASKs and counts, each with the requests in which it was sent together with
    /// other probes.
    stated: HashMap<PatternConstants, HashSet<u64>>,
    /// The patterns of all other subqueries, exactly as they were requested.
    asked: HashSet<PatternConstants>,
    /// The patterns that were also asked with more terms filled in.
    narrowed: HashSet<PatternConstants>,
    /// When each subquery was first requested, in order.
    times: Vec<LogTime>,
}

impl ProbeIndex {
    pub(super) fn among(subqueries: &[LoggedSubquery]) -> Self {
        let mut times: Vec<LogTime> = subqueries.iter().map(|subquery| subquery.span.first).collect();
        times.sort_unstable();
        let mut probes = Self { stated: HashMap::new(), asked: HashSet::new(), narrowed: HashSet::new(), times };
        let has_counts = subqueries.iter().any(|subquery| subquery.is_count);
        let mut answered = HashSet::new();
        for subquery in subqueries {
            if subquery.purpose == SubqueryPurpose::Probe {
                for pattern_constants in subquery.constants_by_pattern(&subquery.written_constants()) {
                    if subquery.is_count && subquery.batch == 0 && probes.is_bound(pattern_constants, &answered) {
                        continue;
                    }
                    probes
                        .stated
                        .entry(pattern_constants)
                        .or_default()
                        .extend((subquery.batch != 0).then_some(subquery.batch));
                }
                continue;
            }
            if has_counts {
                answered.extend(subquery.outputs.iter().flatten().copied());
            }
            for pattern_constants in subquery.constants_by_pattern(&subquery.constants()) {
                let [subject, predicate, object] = pattern_constants;
                let wider = [[None, predicate, object], [subject, predicate, None], [None, predicate, None]];
                probes.narrowed.extend(wider.into_iter().filter(|wider| *wider != pattern_constants));
                probes.asked.insert(pattern_constants);
            }
        }
        probes
    }

    /// Returns whether a pattern is one that was probed before, with values from answers filled in.
    /// Comunica counts such a pattern again for each binding of a bind join.
    fn is_bound(&self, pattern: PatternConstants, answered: &HashSet<TermFingerprint>) -> bool {
        let widen = |positions: &[usize]| {
            let mut wider = pattern;
            for position in positions {
                wider[*position].take_if(|value| answered.contains(value));
            }
            wider
        };
        let choices: [&[usize]; 5] = [&[0], &[1], &[2], &[0, 2], &[0, 1, 2]];
        choices.into_iter().map(widen).any(|wider| wider != pattern && self.stated.contains_key(&wider))
    }

    /// Returns whether an ASK or a count was sent for some pattern of the subquery.
    pub(super) fn cover(&self, subquery: &LoggedSubquery) -> bool {
        subquery.constants_by_pattern(&subquery.written_constants()).any(|pattern| self.stated.contains_key(&pattern))
    }

    /// Returns whether probes show that all terms of the subquery are constants of a query.
    pub(super) fn confirm_constants(&self, subquery: &LoggedSubquery) -> bool {
        !self.stated.is_empty()
            && subquery
                .constants_by_pattern(&subquery.constants())
                .all(|pattern_constants| self.stated.contains_key(&pattern_constants))
    }

    /// Returns whether the client has sent a pattern with exactly these constants.
    pub(super) fn has_pattern(&self, pattern_constants: &PatternConstants) -> bool {
        self.stated.contains_key(pattern_constants) || self.asked.contains(pattern_constants)
    }

    /// Returns whether one request counted both patterns, which puts them in one query. `None` if
    /// the client did not count both among others.
    pub(super) fn were_together(&self, a: &PatternConstants, b: &PatternConstants) -> Option<bool> {
        let [a, b] =
            [a, b].map(|pattern_constants| self.stated.get(pattern_constants).filter(|batches| !batches.is_empty()));
        Some(!a?.is_disjoint(b?))
    }

    /// Returns whether the first page of the subquery may have been fetched for its count.
    pub(super) fn may_be_probe(&self, subquery: &LoggedSubquery) -> bool {
        let time = subquery.span.first;
        let near = self.times.partition_point(|other| *other <= time.plus(PROBING_TIME))
            - self.times.partition_point(|other| other.plus(PROBING_TIME) < time);
        let is_read_alone = near == 1 && subquery.is_finished();
        subquery.shape.patterns.len() == 1
            && !is_read_alone
            && subquery
                .constants_by_pattern(&subquery.constants())
                .all(|pattern_constants| self.narrowed.contains(&pattern_constants))
    }
}

impl ProbeIndex {
    /// Returns whether the subquery is `?s ?p ?o`, and the client has only checked that the server answers, fetched the
    /// search form, or downloaded everything for a query that names predicates.
    pub(super) fn is_availability_check(&self, subquery: &LoggedSubquery) -> bool {
        let is_everything = subquery.inputs.is_empty() && subquery.shape.patterns.len() == 1;
        let is_read = subquery.is_finished() || subquery.is_paged();
        is_everything
            && (!is_read
                || (subquery.names.is_empty() && self.asked.iter().any(|[_, predicate, _]| predicate.is_some())))
    }
}

/// Merges the starts that fill in a pattern which was probed but never evaluated. Their bindings
/// come from a VALUES block of the query, which the server does not see.
pub(super) fn merge_bound_starts(graph: &mut JoinGraph<'_>, probes: &ProbeIndex) {
    let inner: HashSet<usize> = graph.edges.iter().map(|edge| edge.to.0).collect();
    let is_isolated = graph.isolated_nodes();
    let is_evaluated =
        |node: &usize| !is_isolated[*node] || graph.first(*node).is_finished() || graph.first(*node).is_paged();
    let evaluated: HashSet<PatternConstants> =
        graph.live().filter(is_evaluated).flat_map(|node| graph.constants_by_pattern(node)).collect();
    let mut templates: IndexMap<u64, Vec<usize>> = IndexMap::new();
    for node in graph.live().filter(|node| !inner.contains(node) && !probes.confirm_constants(graph.first(*node))) {
        templates.entry(graph.first(node).template(None)).or_default().push(node);
    }
    let mut merged_into = HashMap::new();
    for starts in templates.into_values().filter(|starts| starts.len() > 1) {
        let kept = starts[0];
        let mut constants = graph.nodes[kept].constants.clone();
        for start in &starts {
            for (constant, other) in constants.iter_mut().zip(&graph.nodes[*start].constants) {
                constant.take_if(|constant| Some(*constant) != *other);
            }
        }
        let is_only_probed = |pattern| probes.has_pattern(&pattern) && !evaluated.contains(&pattern);
        if !graph.first(kept).constants_by_pattern(&constants).all(is_only_probed) {
            continue;
        }
        let taken = starts.iter().flat_map(|start| std::mem::take(&mut graph.nodes[*start].subqueries));
        let mut subqueries: Vec<usize> = taken.collect();
        subqueries.sort_unstable();
        graph.nodes[kept] = PatternNode { subqueries, constants };
        merged_into.extend(starts.into_iter().map(|start| (start, kept)));
    }
    for edge in &mut graph.edges {
        edge.from.0 = merged_into.get(&edge.from.0).copied().unwrap_or(edge.from.0);
    }
}

/// Removes the single patterns that fed no loop and that another node evaluates, and the checks
/// that no loop explains.
pub(super) fn remove_from(graph: &mut JoinGraph<'_>) {
    let is_isolated = graph.isolated_nodes();
    let is_single = |node: &usize| is_isolated[*node] && graph.first(*node).shape.patterns.len() == 1;
    let (singles, others): (Vec<usize>, Vec<usize>) = graph.live().partition(is_single);
    let evaluated: HashSet<PatternConstants> =
        others.into_iter().flat_map(|node| graph.constants_by_pattern(node)).collect();
    for node in singles {
        let is_evaluated =
            graph.constants_by_pattern(node).all(|pattern_constants| evaluated.contains(&pattern_constants));
        let subquery = graph.first(node);
        let is_unused_sample = subquery.is_sample() && !(subquery.may_match && subquery.is_finished());
        if is_evaluated || is_unused_sample || subquery.purpose == SubqueryPurpose::Check {
            graph.nodes[node].subqueries.clear();
        }
    }
}

/// Connects each sample that fed a loop to the node that evaluates the same pattern, if there is
/// exactly one.
pub(super) fn connect_samples(graph: &mut JoinGraph<'_>) {
    let (samples, others): (Vec<usize>, Vec<usize>) = graph.live().partition(|node| graph.first(*node).is_sample());
    let mut evaluators: HashMap<PatternConstants, Vec<(usize, usize)>> = HashMap::new();
    for node in others.into_iter().take_while(|_| !samples.is_empty()) {
        graph.constants_by_pattern(node).enumerate().for_each(|(pattern, pattern_constants)| {
            evaluators.entry(pattern_constants).or_default().push((node, pattern))
        });
    }
    for sample in samples {
        let Some(&[(evaluator, pattern)]) = graph
            .constants_by_pattern(sample)
            .next()
            .and_then(|pattern_constants| evaluators.get(&pattern_constants))
            .map(Vec::as_slice)
        else {
            continue;
        };
        for (own, other) in
            graph.first(sample).shape.patterns[0].into_iter().zip(graph.first(evaluator).shape.patterns[pattern])
        {
            if matches!(own, PatternSlot::Output(_)) {
                graph.edges.push(JoinEdge {
                    from: (sample, own),
                    to: (evaluator, other),
                    kind: JoinKind::ExclusiveGroup,
                    confidence: 1.0,
                });
            }
        }
    }
}
