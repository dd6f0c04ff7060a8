//! Requests that only size up a pattern.
//!
//! An ASK or a count says so. A TPF client instead fetches a first page for its count, which shows
//! only in that the same pattern is then asked with bindings.

use std::collections::HashSet;

use super::graph::Graph;
use crate::ask::{Ask, Outline, Purpose};

pub(super) struct Probes {
    /// The patterns of ASKs and counts.
    stated: HashSet<Outline>,
    /// All patterns, as they were asked.
    asked: HashSet<Outline>,
    /// The patterns that were also asked with more terms filled in.
    narrowed: HashSet<Outline>,
}

impl Probes {
    pub(super) fn among(asks: &[Ask]) -> Self {
        let mut probes = Self { stated: HashSet::new(), asked: HashSet::new(), narrowed: HashSet::new() };
        for ask in asks {
            if ask.purpose == Purpose::Probe {
                probes.stated.extend(ask.outlines(&ask.written_constants()));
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
        !self.stated.is_empty() && ask.outlines(&ask.constants()).all(|outline| self.stated.contains(&outline))
    }

    /// Whether the client has shown a pattern in this form.
    pub(super) fn show(&self, outline: &Outline) -> bool {
        self.stated.contains(outline) || self.asked.contains(outline)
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
        if is_evaluated || graph.first(node).purpose == Purpose::Check {
            graph.nodes[node].asks.clear();
        }
    }
}
