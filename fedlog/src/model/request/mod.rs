//! Parses the request of an entry, and matches it with its answer.

mod branch;
mod form;
mod fragment;
mod metadata;
mod occurrences;
mod parameters;
mod parse;

pub(crate) use branch::{path_steps, triple};
pub(crate) use form::LoggedQueryForm;
pub(crate) use fragment::FragmentRequest;
pub(crate) use parse::{LogRequest, UnrolledRequest};
