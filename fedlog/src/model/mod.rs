//! What a log holds: its entries, their requests, and the patterns and rows in those.

pub(crate) mod agent;
pub(crate) mod bgp;
pub(crate) mod body;
pub(crate) mod canonical;
pub(crate) mod concepts;
pub(crate) mod damage;
pub(crate) mod entry;
pub(crate) mod printable;
pub(crate) mod query_text;
pub(crate) mod redact;
pub(crate) mod request;
pub(crate) mod rows;
pub(crate) mod subquery;
pub(crate) mod union_find;
