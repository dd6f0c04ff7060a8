//! Clients for Triple Pattern Fragments, their quad form, and bindings-restricted fragments.
//!
//! Only a server's links are trusted. Its counts merely guide planning and prefetching, and every triple
//! of a page is checked against the request.

mod blocks;
mod controls;
mod doubts;
mod error;
mod estimate;
mod evaluate;
mod form;
mod limits;
mod matcher;
mod page;
mod pager;
mod recognize;
mod selector;
mod server;
mod source;
mod terms;
#[cfg(test)]
mod tests;

pub(crate) use form::link;
pub(crate) use recognize::{of_language, recognize};
pub use source::{BrTpf, Tpf};
