//! Asking members: blocks of keys, shared requests, and blank nodes.
//!
//! An access has one [`MemberScan`] for each member that it asks. All scans of one member share
//! its [`MemberConnection`](connection::MemberConnection).

mod ask_again;
mod blank_nodes;
mod connection;
mod connections;
mod fetch;
mod keyed;
mod probed;
mod refusals;
mod row_cache;
mod rows;
mod scan;
mod subquery;
mod withheld;

pub use connections::MemberConnections;
pub(crate) use scan::MemberScan;
pub(crate) use withheld::{MOST_UNKEYED_ROWS, too_many_rows};
