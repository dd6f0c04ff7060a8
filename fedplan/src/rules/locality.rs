//! Whether two accesses can only join inside one member.

use fedcore::{IriPrefixes, MemberId};
use oxrdf::Variable;

use crate::decompose::overlap;
use crate::plan::{Access, Target};

/// Whether two accesses can only join inside one member, because one of the variables that both
/// bind has other IRI prefixes at each member.
pub fn joins_locally(left: &Access, right: &Access, shared: &[Variable]) -> bool {
    shared.iter().any(|variable| overlap(&prefix_sets(left, variable), &prefix_sets(right, variable)).is_local)
}

fn prefix_sets<'a>(access: &'a Access, variable: &Variable) -> Vec<(MemberId, Option<&'a IriPrefixes>)> {
    let at = |target: &'a Target| target.estimates.iter().find_map(|e| e.stats(variable)?.iri_prefixes.as_ref());
    access.targets.iter().map(|target| (target.member, at(target))).collect()
}
