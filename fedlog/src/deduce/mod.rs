//! Deduces BGPs from the subqueries of a window. It first builds a graph of patterns and joins, and
//! then extracts the connected components.

mod candidate;
mod explanations;
mod extract;
mod graph;
mod hash_joins;
mod loops;
mod methods;
mod minepi;
mod probes;
mod published;
mod sessions;

pub(crate) use methods::deduce;
