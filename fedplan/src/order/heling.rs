//! The join order and the choice of operators of Heling and Acosta, "Federated SPARQL Query
//! Processing over Heterogeneous Linked Data Fragments".

use std::sync::Arc;

use fedcore::{Capabilities, Language};
use oxrdf::Variable;

use super::stages::{JoinOperator, JoinOrder, JoinOrderer, OperatorChoice};
use crate::plan::{Operator, Plan, Target};

/// Algorithm 2: starts with the smallest operand, and goes on with the smallest that shares a
/// variable with those before it, or else with the smallest of all.
#[derive(Debug, Clone, Copy, Default)]
pub struct SmallestFirst;

impl JoinOrderer for SmallestFirst {
    fn order(&self, operands: &[Arc<Plan>]) -> JoinOrder {
        let sizes: Vec<f64> = operands.iter().map(|operand| cardinality(operand)).collect();
        let mut waiting: Vec<usize> = (0..operands.len()).collect();
        waiting.sort_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
        let (mut order, mut bound) = (Vec::new(), Vec::<&Variable>::new());
        while !waiting.is_empty() {
            let connected = waiting.iter().position(|&at| operands[at].variables().iter().any(|v| bound.contains(&v)));
            let next = waiting.remove(connected.unwrap_or(0));
            bound.extend(operands[next].variables().iter());
            order.push(next);
        }
        JoinOrder::Fixed(order)
    }
}

/// Takes the polymorphic bind join if it needs fewer requests than the symmetric hash join.
///
/// The defaults are the paper's: blocks of 50 for endpoints and 30 for brTPF, and pages of 10,000
/// rows for endpoints and 100 for fragments.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FewestRequests {
    endpoint_block: usize,
    brtpf_block: usize,
    endpoint_page: usize,
    fragment_page: usize,
}

impl Default for FewestRequests {
    fn default() -> Self {
        Self { endpoint_block: 50, brtpf_block: 30, endpoint_page: 10_000, fragment_page: 100 }
    }
}

impl FewestRequests {
    /// Sets the block sizes. With 1 for both, the bind join is no longer polymorphic.
    #[must_use]
    pub fn with_blocks(self, endpoint: usize, brtpf: usize) -> Self {
        Self { endpoint_block: endpoint.max(1), brtpf_block: brtpf.max(1), ..self }
    }

    /// Sets the page sizes.
    #[must_use]
    pub fn with_pages(self, endpoint: usize, fragments: usize) -> Self {
        Self { endpoint_page: endpoint.max(1), fragment_page: fragments.max(1), ..self }
    }
}

impl OperatorChoice for FewestRequests {
    fn choose(&self, left: &Plan, right: &Plan) -> JoinOperator {
        let Operator::Access(access) = right.operator() else { return JoinOperator::Bind };
        let keys = cardinality(left);
        let pages = |target: &Target| {
            let joins = target.capabilities.language.contains(Language::Bgp);
            (target.rows / if joins { self.endpoint_page } else { self.fragment_page } as f64).ceil()
        };
        let blocks = |target: &Target| (keys / self.block_size(target.capabilities) as f64).ceil();
        // Reading the left costs both operators the same.
        let (hash, bind) = access.targets.iter().fold((0.0, 0.0), |(h, b), t| (h + pages(t), b + blocks(t)));
        if bind < hash && left.shares_variable(right) { JoinOperator::Bind } else { JoinOperator::SymmetricHash }
    }

    fn block_size(&self, member: Capabilities) -> usize {
        match member.language {
            Language::Sparql => self.endpoint_block,
            Language::TriplePatternValues => self.brtpf_block,
            _ => 1,
        }
    }
}

/// As in the paper, a join is as large as its smaller side.
fn cardinality(plan: &Plan) -> f64 {
    let (mut plan, mut smallest) = (plan, f64::INFINITY);
    while let Operator::BindJoin { left, right } | Operator::HashJoin { left, right } = plan.operator() {
        smallest = smallest.min(right.forecast(&[], 1.0).rows);
        plan = left;
    }
    smallest.min(plan.forecast(&[], 1.0).rows)
}
