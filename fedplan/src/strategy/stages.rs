//! One trait for each stage of planning, and its plainest implementation.

use std::sync::Arc;

use fedcore::Capabilities;

use crate::{Access, Bgp, Decomposition, Plan, Target};

/// Drops members that are relevant but unlikely to contribute. The run reports what was dropped.
pub trait Pruner: Send + Sync + 'static {
    /// Removes members from the parts of the atomic decomposition.
    fn prune(&self, bgp: &Bgp<'_>, atomic: Decomposition) -> Decomposition;
}

/// Groups the patterns of a basic graph pattern into subqueries.
pub trait Decomposer: Send + Sync + 'static {
    /// Gets one part for each pattern, maybe pruned. A part that a member cannot take whole is
    /// split for it, and a pattern that is in no part is evaluated alone.
    fn decompose(&self, bgp: &Bgp<'_>, atomic: Decomposition) -> Decomposition;
}

/// Guesses the size of a subquery at one member.
pub trait CardinalityEstimator: Send + Sync + 'static {
    /// The rows that `target` gives without keys.
    fn rows(&self, access: &Access, target: &Target) -> f64;
}

/// Orders the operands of a join.
pub trait JoinOrderer: Send + Sync + 'static {
    /// The order for these operands.
    fn order(&self, operands: &[Arc<Plan>]) -> JoinOrder;
}

/// What a [`JoinOrderer`] decides.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum JoinOrder {
    /// Decided while the join runs, from the real numbers of keys.
    Rounds,
    /// A left-deep tree of the operands at these places. Those left out come last.
    Fixed(Vec<usize>),
}

/// Chooses the operator for one join of a fixed order.
pub trait OperatorChoice: Send + Sync + 'static {
    /// The operator that joins `left`, the tree so far, with the next operand.
    fn choose(&self, left: &Plan, right: &Plan) -> JoinOperator;

    /// The keys in one request of a bind join.
    fn block_size(&self, member: Capabilities) -> usize {
        member.block_size
    }
}

/// What an [`OperatorChoice`] decides.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum JoinOperator {
    /// Send the left's values to the right's members, in the form that each one takes.
    Bind,
    /// Read both sides whole, side by side.
    SymmetricHash,
}

/// Leaves each pattern alone.
#[derive(Debug, Clone, Copy, Default)]
pub struct Atomic;

impl Decomposer for Atomic {
    fn decompose(&self, _bgp: &Bgp<'_>, atomic: Decomposition) -> Decomposition {
        atomic
    }
}

/// Multiplies the count of the smallest pattern by the fan-outs of the others.
#[derive(Debug, Clone, Copy, Default)]
pub struct FanOut;

impl CardinalityEstimator for FanOut {
    fn rows(&self, access: &Access, target: &Target) -> f64 {
        access.rows_per_key(target, &[])
    }
}

/// Leaves the order to the running join.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rounds;

impl JoinOrderer for Rounds {
    fn order(&self, _operands: &[Arc<Plan>]) -> JoinOrder {
        JoinOrder::Rounds
    }
}
