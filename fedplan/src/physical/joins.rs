//! The planning of one join: decomposition, filters, order and operators.

use std::sync::Arc;

use fedcore::algebra::{expression_variables, functions, is_extension};
use oxrdf::Variable;
use spargebra::algebra::Expression;
use spargebra::term::QuadPattern;

use super::hybrid::HybridJoin;
use super::{Needed, Pass, needs};
use crate::strategy::{JoinOperator, JoinOrder};
use crate::{Access, Bgp, BgpPlan, BindPolicy, Decomposition, Operator, Part, Plan};

impl Pass<'_> {
    pub(super) fn join(&mut self, operands: &[Arc<Plan>], filters: &[Expression], needed: &Needed) -> Arc<Plan> {
        let mut visible = needed.clone();
        visible.extend(filters.iter().flat_map(expression_variables));
        visible.extend(needs::shared(operands.iter().map(|operand| operand.variables().to_vec())));

        let (mut accesses, mut hybrids, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for operand in operands {
            match operand.operator() {
                Operator::Bgp(quads) => self.decompose(quads, &mut accesses, &mut hybrids, &mut others),
                _ => others.push(self.node(operand, &visible)),
            }
        }
        if self.pushes_down {
            others.retain(|other| !self.absorb(other, &mut accesses));
        }
        let mut settles = |filter| {
            let is_settled = self.push_filter(filter, &mut accesses);
            hybrids.iter_mut().fold(is_settled, |is_settled, join| self.filter_hybrid(filter, join) || is_settled)
        };
        let filters: Vec<Expression> = filters.iter().filter(|filter| !settles(filter)).cloned().collect();
        others.extend(hybrids.into_iter().map(|join| self.finish_hybrid(join)));

        let mut needed = needed.clone();
        needed.extend(filters.iter().flat_map(expression_variables));
        let variables = others.iter().map(|other| other.variables().to_vec());
        needed.extend(needs::shared(accesses.iter().map(Access::variables).chain(variables)));
        for other in others.iter_mut().filter(|_| self.pushes_down) {
            if let Some(distributed) = self.distribute(other, &mut accesses, &needed) {
                *other = distributed;
            }
        }
        let accesses = accesses.into_iter().map(|access| self.finish(access, &needed));
        self.ordered(accesses.chain(others).collect(), filters)
    }

    fn decompose(
        &mut self,
        quads: &[QuadPattern],
        accesses: &mut Vec<Access>,
        hybrids: &mut Vec<HybridJoin>,
        others: &mut Vec<Arc<Plan>>,
    ) {
        let strategy = &self.planner.strategy;
        let bgp =
            Bgp::new(quads, self.planner.federation, self.planner.selection).with_interrupt(&self.planner.interrupt);
        let mut decomposition = Decomposition::atomic(&bgp);
        if let Some(pruner) = &strategy.pruner {
            decomposition = pruner.prune(&bgp, decomposition);
        }
        let decomposition = covering(strategy.decomposer.decompose(&bgp, decomposition), &bgp);
        for part in &decomposition.parts {
            if part.is_hybrid() {
                hybrids.push(self.hybrid(&bgp, part));
            } else if part.patterns.len() == 1 || part.members.iter().all(|&member| bgp.can_join_part(part, member)) {
                let quads = part.patterns.iter().map(|&pattern| quads[pattern].clone()).collect();
                accesses.push(self.access(quads, part.members.iter().copied()));
            } else {
                others.push(self.compliant(&bgp, part));
            }
        }
        self.bgps.push(BgpPlan::new(&bgp, decomposition));
    }

    /// Sends a filter with each access that decides it, and says whether that settles it.
    pub(super) fn push_filter(&self, filter: &Expression, accesses: &mut [Access]) -> bool {
        if !self.can_send(filter) {
            return false;
        }
        let read = expression_variables(filter);
        let needs_member = functions(filter).any(is_extension);
        let mut is_settled = false;
        for access in accesses.iter_mut().filter(|access| read.is_subset(&access.certain_and_keyable().0)) {
            access.filters.push(filter.clone());
            if needs_member {
                access.targets.iter_mut().flat_map(|target| &mut target.estimates).for_each(|e| e.rows = None);
            }
            is_settled |= access.targets.iter().all(|t| t.speaks_sparql() && access.known_rows(t).is_none());
        }
        is_settled
    }

    pub(super) fn ordered(&self, mut operands: Vec<Arc<Plan>>, filters: Vec<Expression>) -> Arc<Plan> {
        if operands.len() > 1
            && let JoinOrder::Fixed(order) = self.planner.strategy.orderer.order(&operands)
        {
            operands = self.left_deep(operands, &order).into_iter().collect();
        }
        match operands.pop_if(|_| filters.is_empty()) {
            Some(only) if operands.is_empty() => only,
            last => Plan::new(Operator::Join { operands: operands.into_iter().chain(last).collect(), filters }),
        }
    }

    fn left_deep(&self, operands: Vec<Arc<Plan>>, order: &[usize]) -> Option<Arc<Plan>> {
        let mut ranked: Vec<(usize, Arc<Plan>)> = operands.into_iter().enumerate().collect();
        // Whatever the order, a SERVICE whose name is a variable must wait for its value.
        let waits = |plan: &Plan| plan.forecast(&[], 1.0).wait.is_infinite();
        ranked.sort_by_cached_key(|(at, plan)| (waits(plan), order.iter().position(|o| o == at).unwrap_or(usize::MAX)));
        ranked.into_iter().map(|(_, plan)| plan).reduce(|left, right| {
            Plan::new(match self.planner.strategy.operators.choose(&left, &right) {
                JoinOperator::SymmetricHash if !waits(&right) => Operator::HashJoin { left, right },
                _ => Operator::BindJoin { left, right: self.always_bound(right) },
            })
        })
    }

    pub(super) fn always_bound(&self, plan: Arc<Plan>) -> Arc<Plan> {
        let Operator::Access(access) = plan.operator() else { return plan };
        let mut access = Access { policy: BindPolicy::Always, ..(**access).clone() };
        for target in &mut access.targets {
            let block_size = self.planner.strategy.operators.block_size(target.capabilities);
            target.capabilities = target.capabilities.with_block_size(block_size);
        }
        Plan::new(Operator::Access(Arc::new(access)))
    }
}

/// Mends a decomposition that names what is not there, or leaves a pattern out.
fn covering(mut decomposition: Decomposition, bgp: &Bgp<'_>) -> Decomposition {
    let mut is_covered = vec![false; bgp.patterns.len()];
    for part in &mut decomposition.parts {
        part.members.retain(|member| member.0 < bgp.federation.len());
        part.patterns.retain(|&pattern| is_covered.get_mut(pattern).map(|covered| *covered = true).is_some());
        if part.is_hybrid() && part.distributed.len() != part.patterns.len() {
            part.distributed = part.patterns.iter().map(|&pattern| bgp.members(pattern)).collect();
        }
    }
    decomposition.parts.retain(|part| !part.patterns.is_empty());
    let missing = (0..is_covered.len()).filter(|&pattern| !is_covered[pattern]);
    decomposition.parts.extend(missing.map(|pattern| Part::new([pattern], bgp.members(pattern))));
    decomposition
}

/// The variables that a plan and an access both have.
pub(super) fn common_variables(plan: &Plan, access: &Access) -> Vec<Variable> {
    access.variables().into_iter().filter(|variable| plan.variables().contains(variable)).collect()
}
