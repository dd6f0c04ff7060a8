//! A fixed join order, and fixed operators, by the cost model.

use std::sync::Arc;

use oxrdf::Variable;

use super::stages::{JoinOperator, JoinOrder, JoinOrderer, OperatorChoice};
use crate::plan::Plan;

/// Plans a join before it runs, by the prices of the [`CostModel`](crate::CostModel).
///
/// As an orderer, it always goes on with the cheapest operand that shares a variable with those
/// before it. As an operator choice, it sends keys where that is cheaper than to read an operand whole.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cheapest;

impl JoinOrderer for Cheapest {
    fn order(&self, operands: &[Arc<Plan>]) -> JoinOrder {
        let mut waiting: Vec<usize> = (0..operands.len()).collect();
        let mut order = Vec::new();
        let mut bound: Vec<Variable> = Vec::new();
        let mut rows = 1.0;
        loop {
            let options = waiting.iter().map(|&operand| {
                let is_product = !operands[operand].variables().iter().any(|variable| bound.contains(variable));
                (is_product, operands[operand].forecast(&bound, rows), operand)
            });
            let best = options.min_by(|a, b| a.0.cmp(&b.0).then(a.1.seconds().total_cmp(&b.1.seconds())));
            let Some((_, forecast, next)) = best else { return JoinOrder::Fixed(order) };
            waiting.retain(|&operand| operand != next);
            order.push(next);
            bound.extend(operands[next].variables().iter().cloned());
            rows = forecast.rows.max(1.0);
        }
    }
}

impl OperatorChoice for Cheapest {
    fn choose(&self, left: &Plan, right: &Plan) -> JoinOperator {
        let keyed = right.forecast(left.variables(), left.forecast(&[], 1.0).rows);
        if keyed.seconds() < right.forecast(&[], 1.0).seconds() {
            JoinOperator::Bind
        } else {
            JoinOperator::SymmetricHash
        }
    }
}
