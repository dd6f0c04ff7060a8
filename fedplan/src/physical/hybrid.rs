//! The local and distributed joins that evaluate a hybrid part.

use std::sync::Arc;

use spargebra::algebra::Expression;

use super::{Needed, Pass};
use crate::logical::{empty, union};
use crate::strategy::JoinOrder;
use crate::{Access, Bgp, Operator, Part, Plan};

/// A [hybrid](Part::hybrid) part that can still take filters.
pub(super) struct HybridJoin {
    /// All patterns, at the members that join them.
    local: Access,
    /// Each pattern alone, at all its members.
    distributed: Vec<Access>,
}

impl Pass<'_> {
    pub(super) fn hybrid(&self, bgp: &Bgp<'_>, part: &Part) -> HybridJoin {
        let quads: Vec<_> = part.patterns.iter().map(|&pattern| bgp.patterns[pattern].clone()).collect();
        let alone = |(quad, members): (_, &std::collections::BTreeSet<_>)| self.access(vec![quad], members.clone());
        HybridJoin {
            distributed: quads.iter().cloned().zip(&part.distributed).map(alone).collect(),
            local: self.access(quads, part.members.iter().copied().filter(|&member| bgp.can_join_part(part, member))),
        }
    }

    /// Sends a filter with both joins, and says whether that settles it.
    pub(super) fn filter_hybrid(&self, filter: &Expression, join: &mut HybridJoin) -> bool {
        self.push_filter(filter, std::slice::from_mut(&mut join.local))
            & self.push_filter(filter, &mut join.distributed)
    }

    /// With replicated triples both joins can find a solution, so their union is made distinct.
    pub(super) fn finish_hybrid(&self, join: HybridJoin) -> Arc<Plan> {
        if join.distributed.iter().any(|pattern| pattern.targets.is_empty()) {
            return empty(join.local.variables());
        }
        let all: Needed = join.local.variables().into_iter().collect();
        let finish = |access: Access| self.always_bound(self.finish(access, &all));
        let mut order =
            match self.planner.strategy.orderer.order(&Vec::from_iter(join.distributed.iter().cloned().map(finish))) {
                JoinOrder::Fixed(order) => order,
                JoinOrder::Rounds => Vec::new(),
            };
        order.extend(0..join.distributed.len());
        let mut waiting: Vec<Option<Access>> = join.distributed.into_iter().map(Some).collect();
        let patterns = order.into_iter().filter_map(|at| waiting.get_mut(at)?.take()).map(|mut access| {
            let targets = std::mem::take(&mut access.targets);
            targets.into_iter().map(|target| finish(Access { targets: vec![target], ..access.clone() })).collect()
        });
        let local = join.local.targets.iter().map(|target| target.member).collect();
        let distributed = Plan::new(Operator::DistributedJoin { patterns: patterns.collect(), local });
        Plan::new(Operator::Distinct(union(vec![finish(join.local), distributed])))
    }
}
