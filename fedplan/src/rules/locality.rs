//! Whether two accesses can only join inside one member.

use fedcore::{MemberId, Reach};
use oxrdf::Variable;

use crate::decompose::overlap;
use crate::plan::{Access, Target};

/// Whether two accesses can only join inside one member, because one of the variables that both
/// bind has other IRI prefixes at each member.
pub fn joins_locally(left: &Access, right: &Access, shared: &[Variable]) -> bool {
    shared.iter().any(|variable| overlap(&reaches(left, variable), &reaches(right, variable)).is_local)
}

fn reaches<'a>(access: &'a Access, variable: &Variable) -> Vec<(MemberId, Option<&'a Reach>)> {
    let at = |target: &'a Target| target.estimates.iter().find_map(|e| e.spread(variable)?.reach.as_ref());
    access.targets().iter().map(|target| (target.member, at(target))).collect()
}
