//! Finds the plan nodes whose rows go to the reader of the answer without being kept or compared.

use std::collections::HashSet;
use std::sync::Arc;

use fedplan::{Operator, Plan, PlanId};

/// The nodes that are reached from the root only through operators that look at one row at a time.
pub(crate) fn streamed_nodes(root: &Arc<Plan>) -> HashSet<PlanId> {
    let mut streamed = HashSet::new();
    let mut kept = HashSet::new();
    let mut open = vec![root];
    while let Some(node) = open.pop() {
        streamed.insert(node.id());
        let inputs = node.operator().inputs();
        if passes_rows_on(node.operator()) {
            open.extend(inputs);
        } else {
            kept.extend(inputs.into_iter().flat_map(Plan::nodes).map(|below| below.id()));
        }
    }
    &streamed - &kept
}

fn passes_rows_on(operator: &Operator) -> bool {
    match operator {
        Operator::Project { .. } | Operator::Union(_) => true,
        Operator::Join { operands, .. } => operands.len() == 1,
        Operator::Slice { partition, .. } => partition.is_empty(),
        Operator::Filter { condition, .. } => condition.exists.is_empty(),
        Operator::Extend { inner, variable, value } => value.exists.is_empty() && !inner.variables().contains(variable),
        _ => false,
    }
}
