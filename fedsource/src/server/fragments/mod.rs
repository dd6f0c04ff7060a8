//! TPF, with the graph field of QPF, and brTPF.

mod cursor;
mod cursor_cache;
mod handler;
mod links;
mod page;
mod request;
mod selector;
mod skolem;

pub(super) use cursor_cache::CursorCache;
pub(super) use handler::{brtpf, tpf};
