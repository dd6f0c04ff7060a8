//! The steps of each deduction method.

use super::extract::{self, ExplainedBgp, RepeatedPatterns};
use super::hash_joins::{self, HashJoinRule};
use super::probes::{self, ProbeIndex};
use super::published::{self, PublishedMethod};
use super::{loops, minepi};
use crate::settings::{DeductionSettings, Method};
use crate::window::ClientWindow;

/// Deduces the BGPs of a window, whose subqueries must be in order of time.
pub(crate) fn deduce(window: &ClientWindow, settings: &DeductionSettings) -> Vec<ExplainedBgp> {
    let ClientWindow { subqueries, terms, .. } = window;
    match settings.method {
        Method::Refined => {
            let probes = ProbeIndex::among(subqueries);
            let mut graph = loops::detect_loops(subqueries, &probes, settings.gap);
            probes::remove_from(&mut graph);
            probes::connect_samples(&mut graph);
            hash_joins::add(&mut graph, HashJoinRule::Refined(&probes), settings);
            extract::merge_orphans(&mut graph);
            extract::bgps(&graph, terms, RepeatedPatterns::Unify)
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
        Method::Minepi { support, nested_loops } => minepi::episodes(window, settings.gap, support, nested_loops),
    }
}
