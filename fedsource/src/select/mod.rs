//! Source selection: which members may match which patterns.

mod cache;
mod probe;
mod replicas;
mod selector;
mod shapes;

pub use probe::ProbeSelector;
pub(crate) use probe::describe_rows;
pub use replicas::{Replica, ReplicaError, ReplicaSelector};
pub use selector::{SelectionRequest, SourceSelector};
