//! The SPARQL 1.1 protocol.

mod description;
mod encode;
mod handler;
mod request;

pub(super) use encode::{GRAPH_FORMATS, SOLUTION_FORMATS};
pub(super) use handler::{download, handle};
pub(super) use request::admit_query;
