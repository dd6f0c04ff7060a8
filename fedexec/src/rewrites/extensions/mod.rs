//! Sending the extensions of SPARQL to the members that have them.

mod functions;
mod patterns;
mod stage;

pub(crate) use functions::{CallFunctionsAtMembers, functions_computed_here};
pub(crate) use stage::RouteExtensions;
