//! Writes the findings as text, JSON, Graphviz, HTML or tables of fragments.

mod dot;
pub(crate) mod findings;
mod fragments;
mod html;
mod json;
mod prefixes;
pub(crate) mod statistics;
pub(crate) mod suggest;
pub(crate) mod tally;
pub(crate) mod template;
mod text;
pub(crate) mod traffic;
