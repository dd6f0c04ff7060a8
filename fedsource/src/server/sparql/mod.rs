//! The SPARQL 1.1 protocol.

mod description;
mod encode;
mod handler;
mod request;

pub(super) use handler::handle;
pub(super) use request::query as read_query;
