//! Source selection: which members may match which patterns.

mod cache;
pub mod check;
mod probe;
mod replicas;
mod selector;
mod shapes;
pub(crate) mod summary;
mod walks;

pub use probe::ProbeSelector;
pub use replicas::{Replica, ReplicaError, ReplicaSelector};
pub use selector::{SelectionRequest, SourceSelector};
