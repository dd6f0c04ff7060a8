//! Requests that only size up a pattern.
//!
//! An ASK or a count says so. A TPF client instead fetches a first page for its count, which shows
//! only in that the same pattern is then asked with bindings.

use std::collections::{HashMap, HashSet};

use super::graph::{Graph, Link};
use crate::JoinKind;
use crate::ask::{Ask, Outline, Part, Purpose};

pub(super) struct Probes {
    /// The patterns of ASKs and counts, each with the requests in which it stood among others.
    stated: HashMap<Outline, HashSet<u64>>,
    /// All patterns, as they were asked.
    asked: HashSet<Outline>,
    /// The patterns that were also asked with more terms filled in.
    narrowed: HashSet<Outline>,
}

impl Probes {
    pub(super) fn among(asks: &[Ask]) -> Self {
        let mut probes = Self { stated: HashMap::new(), asked: HashSet::new(), narrowed: HashSet::new() };
        for ask in asks {
            if ask.purpose == Purpose::Probe {
                for outline in ask.outlines(&ask.written_constants()) {
                    probes.stated.entry(outline).or_default().extend((ask.batch != 0).then_some(ask.batch));
                }
                continue;
            }
            for outline in ask.outlines(&ask.constants()) {
                let [subject, predicate, object] = outline;
                let wider = [[None, predicate, object], [subject, predicate, None], [None, predicate, None]];
                probes.narrowed.extend(wider.into_iter().filter(|wider| *wider != outline));
                probes.asked.insert(outline);
            }
        }
        probes
    }

    /// Whether probes show that all its terms are constants of a query.
    pub(super) fn confirm_constants(&self, ask: &Ask) -> bool {
        !self.stated.is_empty() && ask.outlines(&ask.constants()).all(|outline| self.stated.contains_key(&outline))
    }

    /// Whether the client has shown a pattern in this form.
    pub(super) fn show(&self, outline: &Outline) -> bool {
        self.stated.contains_key(outline) || self.asked.contains(outline)
    }

    /// Whether one request counted both patterns, which puts them in one query. `None` if the
    /// client did not count both among others.
    pub(super) fn were_together(&self, a: &Outline, b: &Outline) -> Option<bool> {
        let [a, b] = [a, b].map(|outline| self.stated.get(outline).filter(|batches| !batches.is_empty()));
        Some(!a?.is_disjoint(b?))
    }

    /// Whether a first page may have been fetched for its count.
    pub(super) fn may_include(&self, ask: &Ask) -> bool {
        ask.shape.patterns.len() == 1 && ask.outlines(&ask.constants()).all(|outline| self.narrowed.contains(&outline))
    }
}

/// Whether it only tells that a server answers: the first rows of `?s ?p ?o`.
pub(super) fn is_greeting(ask: &Ask) -> bool {
    ask.inputs.is_empty() && ask.shape.patterns.len() == 1 && !ask.is_finished()
}

/// Removes the single patterns that fed no loop and that another node evaluates, and the checks
/// that no loop explains.
pub(super) fn remove_from(graph: &mut Graph<'_>) {
    let is_alone = graph.loners();
    let is_single = |node: &usize| is_alone[*node] && graph.first(*node).shape.patterns.len() == 1;
    let (singles, others): (Vec<usize>, Vec<usize>) = graph.live().partition(is_single);
    let evaluated: HashSet<Outline> = others.into_iter().flat_map(|node| graph.outlines(node)).collect();
    for node in singles {
        let is_evaluated = graph.outlines(node).all(|outline| evaluated.contains(&outline));
        let ask = graph.first(node);
        let is_unused_sample = ask.is_sample() && !(ask.may_match && ask.is_finished());
        if is_evaluated || is_unused_sample || ask.purpose == Purpose::Check {
            graph.nodes[node].asks.clear();
        }
    }
}

/// Ties each sample that fed a loop to the node that evaluates the same pattern, if there is just one.
pub(super) fn tie_samples(graph: &mut Graph<'_>) {
    let (samples, others): (Vec<usize>, Vec<usize>) = graph.live().partition(|node| graph.first(*node).is_sample());
    let mut twins: HashMap<Outline, Vec<(usize, usize)>> = HashMap::new();
    for node in others.into_iter().take_while(|_| !samples.is_empty()) {
        graph
            .outlines(node)
            .enumerate()
            .for_each(|(pattern, outline)| twins.entry(outline).or_default().push((node, pattern)));
    }
    for sample in samples {
        let Some(&[(twin, pattern)]) =
            graph.outlines(sample).next().and_then(|outline| twins.get(&outline)).map(Vec::as_slice)
        else {
            continue;
        };
        for (own, other) in
            graph.first(sample).shape.patterns[0].into_iter().zip(graph.first(twin).shape.patterns[pattern])
        {
            if matches!(own, Part::Output(_)) {
                graph.links.push(Link {
                    from: (sample, own),
                    to: (twin, other),
                    kind: JoinKind::ExclusiveGroup,
                    confidence: 1.0,
                });
            }
        }
    }
}
