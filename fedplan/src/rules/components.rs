//! The parts of a join that share no variable.

use std::sync::Arc;

use spargebra::algebra::Expression;

use crate::logical::decides;
use crate::plan::Plan;

/// Groups operands that hang together by their variables.
pub(super) fn components(operands: &[Arc<Plan>]) -> Vec<Vec<Arc<Plan>>> {
    let mut components: Vec<Vec<Arc<Plan>>> = Vec::new();
    for operand in operands {
        let is_linked = |component: &mut Vec<Arc<Plan>>| component.iter().any(|other| other.shares_variable(operand));
        let mut merged: Vec<Arc<Plan>> = components.extract_if(.., is_linked).flatten().collect();
        merged.push(Arc::clone(operand));
        components.push(merged);
    }
    components
}

/// The join of some operands, with those of the filters that it decides by itself.
pub(super) fn filtered_join(operands: Vec<Arc<Plan>>, filters: &[Expression]) -> Arc<Plan> {
    let unfiltered = Plan::join(operands.clone(), Vec::new());
    let decided = filters.iter().filter(|filter| decides(&unfiltered, filter));
    Plan::join(operands, decided.cloned().collect())
}

/// Puts one plan in place of some operands.
pub(super) fn replace(operands: &mut Vec<Arc<Plan>>, replaced: &[Arc<Plan>], replacement: Arc<Plan>) {
    operands.retain(|operand| replaced.iter().all(|other| other.id() != operand.id()));
    operands.insert(0, replacement);
}
