//! Chooses the fragments that would answer most of the traffic.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use oxrdf::NamedNode;

use crate::Template;

/// No more is suggested once this share of the requests is answered.
const ENOUGH: f64 = 0.95;

/// Fragments to be added together, each with all triples of one predicate.
pub(crate) struct FragmentSuggestion<'a> {
    pub(crate) origin: &'a str,
    pub(crate) predicates: Vec<&'a NamedNode>,
    /// The share of all requests that these fragments and the earlier ones answer.
    pub(crate) share: f64,
}

/// Suggests at most `limit` fragments. Each step adds those that answer most requests for their number.
pub(crate) fn suggest_fragments(templates: &[Template], limit: usize) -> Vec<FragmentSuggestion<'_>> {
    let total: u64 = templates.iter().map(|template| template.count).sum();
    // The requests by their provider and by the predicates that they still lack.
    let mut lacking: BTreeMap<(&str, BTreeSet<&NamedNode>), u64> = BTreeMap::new();
    for template in templates {
        let Some(predicates) = &template.needed_predicates else { continue };
        for (provider, count) in &template.providers {
            *lacking.entry((provider, predicates.iter().collect())).or_default() += count;
        }
    }
    let mut suggestions = Vec::new();
    let mut answered = 0;
    let mut room = limit;
    while (answered as f64) < ENOUGH * total as f64 {
        let fitting = lacking.iter().filter(|((_, predicates), _)| predicates.len() <= room);
        let best = fitting.min_by_key(|((_, predicates), count)| Reverse(1000 * **count / predicates.len() as u64));
        let Some((origin, chosen)) = best.map(|(key, _)| key.clone()) else { break };
        for ((provider, mut predicates), count) in std::mem::take(&mut lacking) {
            predicates.retain(|predicate| provider != origin || !chosen.contains(predicate));
            match predicates.is_empty() {
                true => answered += count,
                false => *lacking.entry((provider, predicates)).or_default() += count,
            }
        }
        room -= chosen.len();
        let share = answered as f64 / total as f64;
        suggestions.push(FragmentSuggestion { origin, predicates: chosen.into_iter().collect(), share });
    }
    suggestions
}
