//! Sending the extensions of SPARQL to the members that have them.

mod functions;
mod patterns;

pub(crate) use functions::CallFunctionsAtMembers;
pub(crate) use patterns::ExtensionRouter;
