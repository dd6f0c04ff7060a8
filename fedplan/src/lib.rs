#![doc = include_str!("../README.md")]

mod decomposition;
mod explain;
mod interrupt;
mod logical;
pub mod mapping;
mod physical;
mod plan;
mod prepare;
mod service;
pub mod strategy;

pub use decomposition::{Bgp, BgpPlan, Decomposition, Part};
pub use explain::Explanation;
pub use interrupt::Interrupt;
pub use logical::LogicalPlan;
pub use physical::{PhysicalPlan, Planner};
pub use plan::{
    Access, Aggregate, BindPolicy, Exists, Forecast, Formula, Operator, Plan, PlanId, SortKey, Step, Target, next_round,
};
pub use prepare::PreparedQuery;
pub use service::{Inexpressible, ServiceRewrite};
pub use strategy::Strategy;
