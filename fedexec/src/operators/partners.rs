//! What the bind join, OPTIONAL and MINUS have in common.

use std::sync::Arc;

use fedplan::Plan;

use crate::rows::{JoinIndex, TableStream};
use crate::runtime::{Demand, Execution, Input, for_each_chunk};

/// Asks `right` for the partners of each chunk of `left_rows`, and gives what `combine` makes of the two.
pub(super) fn with_partners(
    execution: &Execution,
    left_rows: TableStream,
    right: &Arc<Plan>,
    input: Input,
    demand_for_partners: Demand,
    mut combine: impl FnMut(JoinIndex, TableStream) -> TableStream + Send + 'static,
) -> TableStream {
    let execution = execution.clone();
    let right = Arc::clone(right);
    for_each_chunk(left_rows, input.demand(), move |chunk| {
        let partners =
            execution.evaluate(&right, input.for_partners_of(&chunk, &right).with_demand(demand_for_partners));
        combine(JoinIndex::new(chunk, right.variables()), partners)
    })
}

/// Tells the left input that `right` will get keys from its rows.
pub(super) fn announcing(input: Input, right: &Arc<Plan>) -> Input {
    if right.is_correlated() {
        return input;
    }
    let upcoming = input.upcoming().iter().chain([right]).cloned().collect();
    input.with_upcoming(upcoming)
}
