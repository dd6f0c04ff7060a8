//! The rewrites that turn a logical plan into one that can run.
//!
//! A [`Strategy`](crate::Strategy) applies its rules once each, in order. These are the built-in
//! ones, in the order of the default strategy:
//!
//! | Rule | What it does |
//! |---|---|
//! | [`PushDownSubtrees`] | Sends a member the largest part of the query that only it matches. |
//! | [`FoldConstantFilters`] | Decides the filters that depend on no row. |
//! | [`FiltersToValues`] | Turns a filter that lists the terms of a variable into VALUES. |
//! | [`DecomposeBgps`] | Chooses members for triple patterns, and groups these into accesses. |
//! | [`MergeSubtrees`] | Lets a member join a subtree with the patterns beside it. |
//! | [`PushDownFilters`] | Sends each filter with the accesses that decide it. |
//! | [`DistributeOverUnions`] | Sends a group with each branch of a UNION beside it. |
//! | [`PruneColumns`] | Drops the columns that nothing reads. |
//! | [`EstimateSizes`] | Guesses the rows of each access at each member. |
//! | [`MergeOptionals`] | Sends an OPTIONAL with the group that it extends. |
//! | [`JoinOnEquality`] | Joins on an equality in a filter, in place of a Cartesian product. |
//! | [`BindSilentServices`] | Sends keys to a SERVICE SILENT. |
//! | [`AggregateAtMembers`] | Lets members count and sum their own rows. |
//! | [`OrderJoins`] | Fixes the order and the operators of joins, if the strategy does so before they run. |
//! | [`PushDownDistinct`] | Lets members drop equal rows. |
//! | [`LimitSorts`] | Tells a sort that only its first rows are read. |
//! | [`SortIncrementally`] | Finds those first rows without reading the others. |
//!
//! Only [`DecomposeBgps`] is needed for a plan to run. The others make it faster.

mod aggregate_at_members;
mod bind_silent_services;
mod components;
mod decompose_bgps;
mod distribute_over_unions;
mod estimate_sizes;
mod filters_to_values;
#[cfg(test)]
pub(crate) mod fixtures;
mod fold_constant_filters;
mod join_on_equality;
mod limit_sorts;
mod locality;
mod merge_optionals;
mod merge_subtrees;
mod needs;
mod order_joins;
mod prune_columns;
mod push_down_distinct;
mod push_down_filters;
mod push_down_subtrees;
mod rule;
mod sort_incrementally;
mod stages;

pub use aggregate_at_members::AggregateAtMembers;
pub use bind_silent_services::BindSilentServices;
pub use decompose_bgps::DecomposeBgps;
pub use distribute_over_unions::DistributeOverUnions;
pub use estimate_sizes::EstimateSizes;
pub use filters_to_values::FiltersToValues;
pub use fold_constant_filters::FoldConstantFilters;
pub use join_on_equality::JoinOnEquality;
pub use limit_sorts::LimitSorts;
pub use locality::joins_locally;
pub use merge_optionals::MergeOptionals;
pub use merge_subtrees::MergeSubtrees;
pub use order_joins::OrderJoins;
pub use prune_columns::PruneColumns;
pub use push_down_distinct::PushDownDistinct;
pub use push_down_filters::PushDownFilters;
pub use push_down_subtrees::PushDownSubtrees;
pub(crate) use rule::PlanningFacts;
pub use rule::{PlanRule, RuleContext, Traversal};
pub use sort_incrementally::SortIncrementally;
pub use stages::Stages;
