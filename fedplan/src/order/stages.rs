//! The stages that order joins and choose their operators.

use std::sync::Arc;

use fedcore::Capabilities;

use crate::plan::Plan;

/// Orders the operands of a join.
///
/// ```
/// use std::sync::Arc;
///
/// use fedplan::strategy::{JoinOrder, JoinOrderer};
/// use fedplan::{Plan, Strategy};
///
/// struct AsGiven;
///
/// impl JoinOrderer for AsGiven {
///     fn order(&self, operands: &[Arc<Plan>]) -> JoinOrder {
///         JoinOrder::Fixed((0..operands.len()).collect())
///     }
/// }
///
/// let strategy = Strategy::adaptive().with_orderer(AsGiven);
/// ```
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
///
/// It picks among the built-in joins. An operator of your own is placed by a [`PlanRule`](crate::PlanRule).
///
/// ```
/// use fedplan::strategy::{JoinOperator, OperatorChoice};
/// use fedplan::{Plan, Strategy};
///
/// struct AlwaysHash;
///
/// impl OperatorChoice for AlwaysHash {
///     fn choose(&self, _left: &Plan, _right: &Plan) -> JoinOperator {
///         JoinOperator::SymmetricHash
///     }
/// }
///
/// let strategy = Strategy::atomic().with_operator_choice(AlwaysHash);
/// ```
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

/// Leaves the order to the running join.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rounds;

impl JoinOrderer for Rounds {
    fn order(&self, _operands: &[Arc<Plan>]) -> JoinOrder {
        JoinOrder::Rounds
    }
}
