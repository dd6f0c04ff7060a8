//! The accesses that evaluate one part of a decomposition.

use std::sync::Arc;
use std::time::Duration;

use fedcore::MemberId;
use spargebra::term::QuadPattern;

use super::{Needed, Pass};
use crate::logical::{empty, union};
use crate::{Access, Bgp, Operator, Part, Plan, Target};

/// Assumed until one is measured.
const USUAL_LATENCY: Duration = Duration::from_millis(30);
const LEAST_LATENCY: Duration = Duration::from_millis(1);

impl Pass<'_> {
    /// The patterns at these members, without columns yet.
    pub(super) fn access(&self, quads: Vec<QuadPattern>, members: impl IntoIterator<Item = MemberId>) -> Access {
        let planner = self.planner;
        let targets = members.into_iter().filter_map(|member| {
            let estimates = quads.iter().map(|quad| planner.selection.estimate(quad, member).cloned());
            Some(Target {
                member,
                estimates: estimates.collect::<Option<_>>()?,
                capabilities: planner.federation[member].capabilities(),
                latency: planner.latencies.get(&member).map_or(USUAL_LATENCY, |&latency| latency.max(LEAST_LATENCY)),
                rows: 0.0,
            })
        });
        Access { targets: targets.collect(), quads, ..Access::default() }
    }

    /// Gives an access its columns and sizes.
    pub(super) fn finish(&self, mut access: Access, needed: &Needed) -> Arc<Plan> {
        access.columns = access.variables().into_iter().filter(|variable| needed.contains(variable)).collect();
        if access.targets.is_empty() {
            return empty(access.columns);
        }
        let estimator = &self.planner.strategy.estimator;
        let sizes: Vec<f64> = access.targets.iter().map(|target| estimator.rows(&access, target)).collect();
        for (target, rows) in access.targets.iter_mut().zip(sizes) {
            target.rows = rows.max(0.0);
        }
        Plan::new(Operator::Access(Arc::new(access)))
    }

    /// The interface-compliant evaluation of a part that some of its members cannot take whole:
    /// each of those gets the patterns one by one, and its own rows are joined here.
    pub(super) fn compliant(&self, bgp: &Bgp<'_>, part: &Part) -> Arc<Plan> {
        let quads: Vec<QuadPattern> = part.patterns.iter().map(|&pattern| bgp.patterns[pattern].clone()).collect();
        let all: Needed = bgp.variables(&part.patterns).into_iter().collect();
        let (able, unable): (Vec<MemberId>, Vec<MemberId>) =
            part.members.iter().partition(|&&m| bgp.can_join_part(part, m));
        let mut branches = vec![self.finish(self.access(quads.clone(), able), &all)];
        for member in unable {
            let singles = quads.iter().map(|quad| self.finish(self.access(vec![quad.clone()], [member]), &all));
            branches.push(self.ordered(singles.collect(), Vec::new()));
        }
        Plan::new(Operator::Distinct(union(branches)))
    }
}

/// Under DISTINCT, lets the members drop equal rows before they send them.
pub(super) fn distinct(plan: &Arc<Plan>) -> Arc<Plan> {
    let Operator::Project { inner, variables } = plan.operator() else { return Arc::clone(plan) };
    match inner.operator() {
        Operator::Access(access) if access.subtrees.is_empty() => {
            let access = Access { is_distinct: true, ..(**access).clone() };
            crate::logical::project(Plan::new(Operator::Access(Arc::new(access))), variables.clone())
        }
        _ => Arc::clone(plan),
    }
}
