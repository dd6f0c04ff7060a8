//! From subqueries to the text of a request.
//!
//! A subquery takes one of two [`route`]s. An engine that is trusted with all its [`features`] gets
//! it [`direct`]ly. Any other gets a [`checked`] conjunction, which has at least the right rows,
//! and the [`reader`] does the rest here.

mod checked;
mod columns;
mod direct;
mod features;
mod filters;
mod keys;
mod literals;
mod names;
mod paths;
mod reader;
mod repeats;
mod request;
mod route;
mod shape;
mod sharing;

pub(super) use features::features;
pub(super) use keys::union;
pub(super) use literals::{LiteralLookup, lookup};
pub(super) use paths::spell_out_zero_length;
pub(super) use repeats::repeats_variable;
pub(super) use request::{RequestBranch, SparqlRequest};
pub(super) use route::{accepts, needs_tests, route};
