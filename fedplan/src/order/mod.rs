//! In which order, and by which operators, the operands of a join are joined.

mod cheapest;
mod fedx;
mod heling;
mod macina;
mod rounds;
mod stages;

pub use cheapest::Cheapest;
pub use fedx::{BoundJoins, FewestFreeVariables};
pub use heling::{FewestRequests, SmallestFirst};
pub use macina::{AlwaysBind, CostAndLinks};
pub use rounds::{Step, next_round, next_round_by};
pub use stages::{JoinOperator, JoinOrder, JoinOrderer, OperatorChoice, Rounds};
