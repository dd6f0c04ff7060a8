//! The built-in operators, and the way to put your own into a plan.
//!
//! Each implements [`PhysicalOperator`](crate::PhysicalOperator), and stands for one kind of
//! [plan node](fedplan::Operator). Your operator can build on them: construct one over your inputs,
//! and call its `evaluate`.

mod access_scan;
mod adaptive_join;
mod bind_join;
mod build;
mod closure;
mod competition;
mod distinct;
mod distributed_join;
mod edges;
mod extend;
mod extension;
mod filter;
mod group_by;
mod incremental_sort;
mod lateral;
mod left_join;
mod lookup;
mod match_term;
mod minus;
mod named_subquery;
mod outer_rows;
mod partial_group;
mod partners;
mod project;
mod remote_function;
mod service_scan;
mod silent_service_join;
mod slice;
mod solve_equality;
mod sort;
mod symmetric_hash_join;
mod union;
mod values;
mod zero_length_path;

pub use access_scan::AccessScan;
pub use adaptive_join::AdaptiveJoin;
pub use bind_join::BindJoin;
pub(crate) use build::operators_for;
pub use closure::Closure;
pub use distinct::Distinct;
pub use distributed_join::DistributedJoin;
pub(crate) use edges::{Edges, PartialPath, PathPattern};
pub use extend::Extend;
pub use extension::{extension, extension_from};
pub use filter::Filter;
pub use group_by::GroupBy;
pub use incremental_sort::IncrementalSort;
pub use lateral::Lateral;
pub use left_join::LeftJoin;
pub use match_term::MatchTerm;
pub use minus::Minus;
pub use named_subquery::NamedSubquery;
pub use outer_rows::OuterRows;
pub use partial_group::PartialGroup;
pub use project::Project;
pub use remote_function::RemoteFunction;
pub use service_scan::ServiceScan;
pub use silent_service_join::SilentServiceJoin;
pub use slice::Slice;
pub use solve_equality::SolveEquality;
pub use sort::Sort;
pub use symmetric_hash_join::SymmetricHashJoin;
pub use union::Union;
pub use values::Values;
pub use zero_length_path::ZeroLengthPath;

pub use crate::remote::MemberConnections;
