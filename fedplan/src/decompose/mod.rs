//! Which members get which triple patterns together.

mod decomposition;
mod fedup;
mod heling;
mod local_joins;
mod macina;
mod stages;

pub use decomposition::{Bgp, BgpPlan, Decomposition, Part};
pub use fedup::UnionOfJoins;
pub use heling::{InterfaceAware, PopularSources};
pub use local_joins::LocalJoins;
pub(crate) use local_joins::overlap;
pub use macina::Hybrid;
pub use stages::{Atomic, Decomposer, Pruner};
