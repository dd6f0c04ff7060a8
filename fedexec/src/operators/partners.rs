//! What the bind join, OPTIONAL and MINUS have in common.

use std::collections::BTreeMap;
use std::sync::Arc;

use fedplan::Plan;
use futures::{StreamExt, stream};

use crate::rows::{JoinIndex, Table, TableStream, UNBOUND};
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
        let parts = parts_with_keys(&chunk, &right).unwrap_or_else(|| vec![chunk]);
        let with_partners = |part: Table| {
            let wanted = input.for_partners_of(&part, &right).with_demand(demand_for_partners);
            combine(JoinIndex::new(part, right.variables()), execution.evaluate(&right, wanted))
        };
        stream::select_all(parts.into_iter().map(with_partners)).boxed()
    })
}

/// The rows in parts that each have keys for the plan, if all together have none. That is so after a UNION
/// whose branches bind different variables.
pub(super) fn parts_with_keys(rows: &Table, plan: &Plan) -> Option<Vec<Table>> {
    let columns: Vec<usize> = plan.keyable().iter().filter_map(|variable| rows.column(variable)).collect();
    if columns.len() < 2 || columns.iter().any(|&column| rows.rows().all(|row| row[column] != UNBOUND)) {
        return None;
    }
    let mut parts = BTreeMap::<usize, Table>::new();
    for row in rows.rows() {
        let first_bound = *columns.iter().find(|&&column| row[column] != UNBOUND)?;
        parts.entry(first_bound).or_insert_with(|| rows.emptied()).push(row.iter().copied());
    }
    Some(parts.into_values().collect())
}

/// Tells the left input that `right` will get keys from its rows.
pub(super) fn announcing(input: Input, right: &Arc<Plan>) -> Input {
    if right.is_correlated() {
        return input;
    }
    let upcoming = input.upcoming().iter().chain([right]).cloned().collect();
    input.with_upcoming(upcoming)
}
