//! From subqueries to the text of a request.
//!
//! A subquery takes one of two [`route`]s. An engine that is trusted with all its [`features`] gets
//! it [`direct`]ly, but for the expressions that are [`split`] off. Any other gets a [`checked`]
//! conjunction, which has at least the right rows. In both cases the [`reader`] does the rest here.

mod checked;
mod columns;
mod digits;
mod direct;
mod features;
mod filters;
mod keys;
mod known_kinds;
mod literals;
mod names;
mod paths;
mod reader;
mod repeats;
mod request;
mod route;
mod shape;
mod sharing;
mod split;
mod steps;
mod twins;

pub(super) use features::abilities;
pub(super) use filters::computes_all;
pub(super) use keys::union;
pub(super) use known_kinds::known_kind;
pub(super) use literals::{LiteralLookup, lookup};
pub(super) use paths::spell_out_zero_length;
pub(super) use reader::Reading;
pub(super) use repeats::repeats_variable;
pub(super) use request::SparqlRequest;
pub(super) use route::{SubqueryRoute, accepts, needs_tests, route};
pub(super) use twins::twin_searches;
