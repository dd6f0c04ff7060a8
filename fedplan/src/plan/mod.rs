//! Plans: trees of operators that know their columns and their likely cost.

mod access;
mod build;
mod estimator;
mod forecast;
mod grouped;
mod node;
mod schema;
mod sharing;
mod target;
mod tree;

pub use estimator::{CardinalityEstimator, Counted, FanOut};
pub use grouped::GroupedSubqueries;
pub use node::{
    Access, Aggregate, BindPolicy, Equality, Exists, Extension, Formula, Operator, PartialAggregates, Plan, PlanId,
    SortKey, Subtree,
};
pub(crate) use sharing::PlanTree;
pub use target::Target;
pub(crate) use target::likely_rows;
