//! From triple patterns to accesses.

use std::sync::Arc;

use fedcore::MemberId;
use fedcore::algebra::quad_variables;
use spargebra::term::QuadPattern;

use super::rule::{PlanRule, RuleContext, Traversal};
use crate::decompose::{Bgp, BgpPlan, Decomposition, Part};
use crate::plan::{Access, Operator, Plan};

/// Replaces each basic graph pattern by the join of its parts, as the strategy's pruner and
/// decomposer choose them.
#[derive(Debug, Clone, Copy, Default)]
pub struct DecomposeBgps;

impl PlanRule for DecomposeBgps {
    fn traversal(&self) -> Traversal {
        Traversal::TopDown
    }

    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let is_bgp = |operand: &Arc<Plan>| matches!(operand.operator(), Operator::Bgp(_));
        match node.operator() {
            Operator::Bgp(quads) => Some(Plan::join(parts(quads, context), Vec::new())),
            // The parts become operands of this join, so that they are ordered with the others.
            Operator::Join { operands, filters } if operands.iter().any(is_bgp) => {
                let expanded = operands.iter().flat_map(|operand| match operand.operator() {
                    Operator::Bgp(quads) => parts(quads, context),
                    _ => vec![Arc::clone(operand)],
                });
                Some(Plan::join(expanded.collect(), filters.clone()))
            }
            _ => None,
        }
    }
}

fn parts(quads: &[QuadPattern], context: &RuleContext<'_>) -> Vec<Arc<Plan>> {
    let bgp = context.bgp(quads);
    let mut decomposition = Decomposition::atomic(&bgp);
    if let Some(pruner) = context.stages().pruner.as_ref().filter(|_| context.is_monotone()) {
        decomposition = pruner.prune(&bgp, decomposition);
    }
    let decomposition = covering(context.stages().decomposer.decompose(&bgp, decomposition), &bgp);
    let operands = |parts: &[Part]| {
        let mut plans: Vec<Arc<Plan>> = parts.iter().map(|part| plan_of(part, &bgp, context)).collect();
        plans.sort_by_key(|plan| plan.as_access().is_none());
        plans
    };
    let mut joins: Vec<Vec<Arc<Plan>>> = decomposition.joins().map(operands).collect();
    let plans = if joins.len() == 1 {
        joins.swap_remove(0)
    } else {
        // Where members hold the same triple, several joins find one solution.
        let branches = joins.into_iter().map(|operands| Plan::join(operands, Vec::new()));
        vec![Plan::new(Operator::Distinct(Plan::union(branches.collect())))]
    };
    context.report(BgpPlan::new(&bgp, decomposition));
    plans
}

fn plan_of(part: &Part, bgp: &Bgp<'_>, context: &RuleContext<'_>) -> Arc<Plan> {
    let quads: Vec<QuadPattern> = part.patterns.iter().map(|&pattern| bgp.patterns[pattern].clone()).collect();
    let can_take_whole =
        |member: &MemberId| (quads.len() == 1 && !part.is_hybrid()) || bgp.can_join_part(part, *member);
    let (able, unable): (Vec<MemberId>, Vec<MemberId>) = part.members.iter().copied().partition(can_take_whole);
    let whole = context.access(quads.clone(), able);
    if part.is_hybrid() {
        return hybrid(whole, part, context);
    }
    if unable.is_empty() {
        return Plan::access(whole);
    }
    // This is Heling and Acosta's interface-compliant evaluation: a member that cannot join gets
    // the patterns one by one, and its own rows are joined here.
    let one_by_one = |member| {
        let singles = quads.iter().map(|quad| Plan::access(context.access(vec![quad.clone()], [member])));
        Plan::join(singles.collect(), Vec::new())
    };
    let branches = std::iter::once(Plan::access(whole)).chain(unable.into_iter().map(one_by_one));
    Plan::new(Operator::Distinct(Plan::union(branches.collect())))
}

/// Macina's union of the joins inside members and the join across them. With replicated triples
/// both can find a solution, so the union is made distinct.
fn hybrid(local_joins: Access, part: &Part, context: &RuleContext<'_>) -> Arc<Plan> {
    let mut patterns = Vec::new();
    for (quad, members) in local_joins.quads.iter().zip(&part.distributed) {
        let each = members.iter().map(|&member| context.access(vec![quad.clone()], [member]));
        let accesses: Vec<Arc<Plan>> = each.filter(|access| !access.targets.is_empty()).map(Plan::access).collect();
        if accesses.is_empty() {
            return Plan::empty(quad_variables(&local_joins.quads));
        }
        patterns.push(accesses);
    }
    let local = local_joins.targets.iter().map(|target| target.member).collect();
    let across = Plan::new(Operator::DistributedJoin { patterns, local });
    Plan::new(Operator::Distinct(Plan::union(vec![Plan::access(local_joins), across])))
}

/// Mends a decomposition that names what is not there, or leaves a pattern out.
fn covering(decomposition: Decomposition, bgp: &Bgp<'_>) -> Decomposition {
    let mut mended = Decomposition::union(decomposition.joins().map(|parts| covering_join(parts.to_vec(), bgp)));
    mended.is_proven = decomposition.is_proven;
    mended
}

fn covering_join(mut parts: Vec<Part>, bgp: &Bgp<'_>) -> Vec<Part> {
    let mut is_covered = vec![false; bgp.patterns.len()];
    for part in &mut parts {
        part.members.retain(|member| member.0 < bgp.federation.len());
        part.patterns.retain(|&pattern| is_covered.get_mut(pattern).map(|covered| *covered = true).is_some());
        if part.is_hybrid() && part.distributed.len() != part.patterns.len() {
            part.distributed = part.patterns.iter().map(|&pattern| bgp.members(pattern)).collect();
        }
    }
    parts.retain(|part| !part.patterns.is_empty());
    let missing = (0..is_covered.len()).filter(|&pattern| !is_covered[pattern]);
    parts.extend(missing.map(|pattern| Part::new([pattern], bgp.members(pattern))));
    parts
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::fixtures::{effect, effect_under};

    #[test]
    fn patterns_that_join_inside_members_travel_together() {
        insta::assert_snapshot!(
            effect(
                DecomposeBgps,
                "SELECT * { ?book :title ?title ; :by ?who . ?who :name ?name . ?offer :stock ?book ; :price ?price }"
            )
            .unwrap()
        );
    }

    #[test]
    fn a_hybrid_part_is_joined_inside_and_across_members() {
        insta::assert_snapshot!(
            effect_under(crate::Strategy::hybrid(), DecomposeBgps, "SELECT * { ?offer :stock ?book ; :price ?price }")
                .unwrap()
        );
    }
}
