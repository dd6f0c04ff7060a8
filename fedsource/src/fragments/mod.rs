//! Clients for Triple Pattern Fragments, their quad form, and bindings-restricted fragments.
//!
//! A server is trusted for its links alone. Counts only steer, and every triple of a page is
//! checked against what was asked for.

mod blocks;
mod controls;
mod error;
mod estimate;
mod evaluate;
mod form;
mod limits;
mod matcher;
mod page;
mod pager;
mod recognize;
mod run_cache;
mod selector;
mod server;
mod source;
mod terms;
#[cfg(test)]
mod tests;

pub(crate) use recognize::{of_language, recognize};
pub use source::{BrTpf, Tpf};
