//! Selection among replicated fragments, after Montoya et al., "Federated SPARQL Queries
//! Processing with Replicated Fragments" (Fedra).

mod catalog;
mod copy;
mod cover;
mod selector;
mod triples;

pub use copy::{Replica, ReplicaError};
pub use selector::ReplicaSelector;
