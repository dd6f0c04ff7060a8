//! Deduces BGPs from the subqueries of a window. It first builds a graph of patterns and joins, and
//! then extracts the connected components.

pub(crate) mod analyzer;
mod batches;
mod candidate;
pub(crate) mod custom;
mod episodes;
mod explanations;
mod extract;
mod graph;
mod hash_joins;
mod loops;
mod methods;
pub(crate) mod mix;
mod probes;
mod published;
pub(crate) mod score;
mod sessions;
pub(crate) mod settings;
pub(crate) mod window;

pub(crate) use methods::deduce;
