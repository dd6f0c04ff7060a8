//! The steps of each deduction method.

use std::collections::HashMap;

use oxrdf::Term;

use super::extract::{self, ExplainedBgp, RepeatedPatterns};
use super::hash_joins::{self, HashJoinRule};
use super::probes::{self, ProbeIndex};
use super::published::{self, PublishedMethod};
use super::{batches, custom, episodes, loops, sessions};
use crate::deduce::settings::{DeductionSettings, Method};
use crate::deduce::window::ClientWindow;
use crate::model::subquery::{LoggedSubquery, TermFingerprint};

/// Deduces the BGPs of a window, whose subqueries must be in order of time.
pub(crate) fn deduce(window: &ClientWindow, settings: &DeductionSettings) -> Vec<ExplainedBgp> {
    let ClientWindow { subqueries, terms, .. } = window;
    if let Some(method) = &settings.custom {
        return custom::deduce(method.as_ref(), window);
    }
    match settings.method {
        Method::Refined if subqueries.first().map(|first| first.burst) == subqueries.last().map(|last| last.burst) => {
            refined(subqueries, terms, settings)
        }
        Method::Refined => {
            let mut all = Vec::new();
            for run in sessions::runs(subqueries, settings.gap) {
                for ExplainedBgp { bgp, subqueries } in refined(&run.subqueries, terms, settings) {
                    let subqueries = subqueries.into_iter().flat_map(|merged| &run.origins[merged]).copied().collect();
                    all.push(ExplainedBgp { bgp, subqueries });
                }
            }
            all
        }
        Method::Lift => extract::bgps(
            &published::detect_loops(subqueries, settings.gap, PublishedMethod::Lift),
            terms,
            RepeatedPatterns::Keep,
        ),
        Method::Feta => {
            let mut graph = published::detect_loops(subqueries, settings.gap, PublishedMethod::Feta);
            hash_joins::add(&mut graph, HashJoinRule::Published, settings);
            extract::bgps(&graph, terms, RepeatedPatterns::Keep)
        }
        Method::Minepi { support, nested_loops } => episodes::minepi(window, settings.gap, support, nested_loops),
        Method::PrunedMinepi { support } => episodes::pruned_minepi(window, settings.gap, support),
        Method::Winepi { step, support, nested_loops } => {
            episodes::winepi(window, settings.gap, step, support, nested_loops)
        }
    }
}

fn refined(
    subqueries: &[LoggedSubquery],
    terms: &HashMap<TermFingerprint, Term>,
    settings: &DeductionSettings,
) -> Vec<ExplainedBgp> {
    let Some(queries) = batches::queries(subqueries, settings.gap) else {
        return refined_together(subqueries, terms, settings);
    };
    let mut all = Vec::new();
    for indexes in queries {
        for mut deduced in refined_together(&batches::chosen(subqueries, &indexes), terms, settings) {
            deduced.subqueries.iter_mut().for_each(|subquery| *subquery = indexes[*subquery]);
            all.push(deduced);
        }
    }
    all
}

fn refined_together(
    subqueries: &[LoggedSubquery],
    terms: &HashMap<TermFingerprint, Term>,
    settings: &DeductionSettings,
) -> Vec<ExplainedBgp> {
    let probes = ProbeIndex::among(subqueries);
    let mut graph = loops::detect_loops(subqueries, &probes, settings.gap);
    probes::merge_bound_starts(&mut graph, &probes);
    probes::remove_from(&mut graph);
    probes::connect_samples(&mut graph);
    hash_joins::add(&mut graph, HashJoinRule::Refined(&probes), settings);
    extract::merge_orphans(&mut graph);
    let mut bgps = extract::bgps(&graph, terms, RepeatedPatterns::Unify);
    extract::remove_copies(&mut bgps, subqueries);
    extract::count_once_per_request(&mut bgps, subqueries);
    bgps
}
