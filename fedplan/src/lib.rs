#![doc = include_str!("../README.md")]

mod cost;
mod decompose;
mod explain;
mod interrupt;
mod logical;
mod lookahead;
pub mod mapping;
mod order;
mod plan;
mod planner;
mod prepare;
pub mod rules;
mod service;
pub mod strategy;

pub use cost::{CostModel, Forecast, NetworkCosts, Workload};
pub use decompose::{Bgp, BgpPlan, Decomposition, Part};
pub use explain::Explanation;
pub use interrupt::Interrupt;
pub use logical::LogicalPlan;
pub use order::{Step, next_round, next_round_by};
pub use plan::{
    Access, Aggregate, BindPolicy, Equality, Exists, Extension, Formula, GroupedSubqueries, Operator,
    PartialAggregates, Plan, PlanId, SortKey, Subtree, Target,
};
pub use planner::{PhysicalPlan, Planner, Rewrite};
pub use prepare::PreparedQuery;
pub use rules::{PlanRule, RuleContext, Traversal};
pub use service::{Inexpressible, ServiceRewrite};
pub use strategy::Strategy;
